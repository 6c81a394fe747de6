//go:build !amd64 || purego

package mixture

func addRowsVector(_, _ []float64, _ []int32) bool   { return false }
func addToRowsVector(_, _ []float64, _ []int32) bool { return false }
func normaliseVector([]float64, int, float64) bool   { return false }
func logVector([]float64) bool                       { return false }

func exponentiateVector([]float64) (largest, sum float64, done bool) { return 0, 0, false }
