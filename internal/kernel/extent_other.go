//go:build !amd64 || purego

package kernel

// Extent scans no parts, as there is no vector unit for it.
func Extent([]float64, bool) (scanned int, least, most uint64) { return 0, ^uint64(0), 0 }
