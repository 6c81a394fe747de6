//go:build !amd64 || purego

package kernel

// Without vector code, these leave all the work to their callers' loops.

func transposeByteVectors([]uint8, int, []uint8, int, int) (done int) { return 0 }

func maxByteVectors([]uint8) (largest uint8, done int) { return 0, 0 }

func cellIndexVectors([]uint16, []uint8, []int, []uint16) (done int) { return 0 }

func countCellVectors(*[CountCells]uint32, []uint16, []uint8) (done int) { return 0 }

func addTripleVectors(_ []float64, _ int, _, _, _ []float64, _ int) bool { return false }

func multiplyVectors(_, _, _ []float64) (done int) { return 0 }

func harmonicVectors(_, _ []float64, _ int, _ *[4]float64) (done int) { return 0 }
