package kernel

import "slices"

// RotationWidth is the length of the rows that Rotate works on.
const RotationWidth = 16

// Rotation is the matrix [Cos -Sin; Sin Cos].
type Rotation struct{ Cos, Sin float64 }

// Rotate multiplies rows i and i+1 by rotations[i], from the last i down to the
// first. The rows are RotationWidth long and follow one another. Only their
// first columns matter, and the others must be zero.
func Rotate(rows []float64, columns int, rotations []Rotation) {
	rows = rows[:(len(rotations)+1)*RotationWidth]
	if len(rotations) > 0 && !rotateVector(rows, rotations) {
		rotatePortable(rows, columns, rotations)
	}
}

func rotatePortable(rows []float64, columns int, rotations []Rotation) {
	for i, rotation := range slices.Backward(rotations) {
		upper, lower := rows[i*RotationWidth:][:columns], rows[(i+1)*RotationWidth:][:columns]
		for j, x := range upper {
			upper[j], lower[j] = rotation.Cos*x-rotation.Sin*lower[j], rotation.Sin*x+rotation.Cos*lower[j]
		}
	}
}
