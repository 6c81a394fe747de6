package linalg

import (
	"math"
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
)

// A leaf is a band that a QR iteration has made diagonal.
type leaf struct {
	band
	rotations [2]rotationLog // of each side; a tridiagonal band has only the right one
	// negated marks the singular values that came out negative. Their right vectors take up the sign.
	negated []bool
	// formed holds all vectors of each side, once form has run.
	formed [2]kernel.Matrix[float64]
}

// newLeaf overwrites the band's diagonal with its values. The rotations live in scratch.
func newLeaf(scratch *arena, b band) (*leaf, error) {
	l := &leaf{band: b, negated: takeZeros[bool](scratch, len(b.diagonal))}
	l.rotations[right] = newRotationLog(scratch, len(b.diagonal))
	if !b.bidiagonal {
		return l, iterate(b, func(first, last int) {
			tridiagonalSweep(b.diagonal[first:last+1], b.beside[first:last], l.rotations[right].extend(first, last))
		})
	}
	l.rotations[left] = newRotationLog(scratch, len(b.diagonal))
	err := iterate(b, func(first, last int) {
		diagonal, chase := b.diagonal[first:last+1], shiftedSweep
		for i, value := range diagonal {
			if math.Abs(value) <= b.negligible {
				diagonal[i], chase = 0, unshiftedSweep
			}
		}
		chase(diagonal, b.beside[first:last], l.rotations[left].extend(first, last), l.rotations[right].extend(first, last))
	})
	for i, value := range b.diagonal {
		b.diagonal[i], l.negated[i] = math.Abs(value), value < 0
	}
	return l, err
}

// vectors fills the columns of dst with the chosen vectors.
func (l *leaf) vectors(scratch *arena, dst kernel.Matrix[float64], which side, chosen []int) {
	const width = kernel.RotationWidth
	defer scratch.rewind(scratch.used)
	rows := take[float64](scratch, dst.Rows*width)
	for from := 0; from < len(chosen); from += width {
		strip := chosen[from:min(from+width, len(chosen))]
		clear(rows)
		for j, index := range strip {
			if rows[index*width+j] = 1; which == right && l.negated[index] {
				rows[index*width+j] = -1
			}
		}
		l.rotations[which].replay(rows, len(strip), slices.Min(strip))
		for i := range dst.Rows {
			copy(dst.Row(i)[from:], rows[i*width:][:len(strip)])
		}
	}
}

// form makes all the vectors, after which the leaf needs its scratch no more.
func (l *leaf) form(scratch *arena) {
	size := len(l.diagonal)
	for _, which := range []side{left, right} {
		if l.bidiagonal || which == right {
			l.formed[which] = newMatrix[float64](size, size)
			l.vectors(scratch, l.formed[which], which, upTo(size))
		}
	}
	if l.wide {
		// No rotation mixes the row of zeros with another, but one may have negated it.
		l.formed[left].Row(size - 1)[size-1] = 1
	}
	l.rotations, l.negated = [2]rotationLog{}, nil
}
