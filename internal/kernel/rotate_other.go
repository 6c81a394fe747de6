//go:build !amd64 || purego

package kernel

func rotateVector([]float64, []Rotation) bool { return false }
