//go:build !purego

package kernel

//go:generate go run -C ../tools ./asm/rotate -out ../kernel/rotate_amd64.s -pkg kernel

//go:noescape
func rotateAVX512(lastRow, lastRotation *float64, count int)

//go:noescape
func rotateAVX2(lastRow, lastRotation *float64, count int)

// rotateVector is Rotate on a vector unit, and reports whether there is one.
func rotateVector(rows []float64, rotations []Rotation) bool {
	count := len(rotations)
	lastRow, lastRotation := &rows[count*RotationWidth], &rotations[count-1].Cos
	switch {
	case HasAVX512:
		rotateAVX512(lastRow, lastRotation, count)
	case HasAVX2:
		rotateAVX2(lastRow, lastRotation, count)
	}
	return HasAVX2
}
