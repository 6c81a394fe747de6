package solve

import (
	"math"
	"math/rand/v2"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/linalg"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
)

// leading returns independent columns that span all but a part of a core of norm 1,
// and the norm of that part.
func leading[T tensor.Scalar](core *tensor.Dense[T], truncation tensor.Truncation) (columns kernel.Matrix[T], discarded float64) {
	x := unfolded(core)
	truncation.Tol = max(truncation.Tol, noise*scale.Epsilon[T]())
	keep := func(singular []float64) (rank int) {
		rank, discarded = truncation.Rank(singular[:min(x.Rows, x.Cols)])
		return rank
	}
	if truncation.Tol*truncation.Tol < gramNoise*scale.Epsilon[T]() {
		columns, _, err := linalg.LeftSingular(x, keep)
		check(err)
		return columns, discarded
	}
	_, vectors, err := linalg.Eigh(times(adjoint(x), x), func(squares []float64) int {
		singular := make([]float64, len(squares))
		for i, square := range squares {
			singular[i] = math.Sqrt(math.Abs(square))
		}
		return keep(singular)
	})
	check(err)
	return times(x, vectors), discarded
}

// enrichment is a sketch of a residual, whose directions may join a basis.
type enrichment[T tensor.Scalar] struct {
	sketch kernel.Matrix[T] // a column for each probe, or none
	// allowed is the norm of what may be left out. If it is negative, nothing is.
	allowed float64
	// heldOut columns supply no directions, and measure what the others missed.
	heldOut int
}

// enriched splits a core over a basis of some columns and of what a residual has
// beyond them. missed estimates the norm of the residual outside that basis.
func enriched[T tensor.Scalar](core *tensor.Dense[T], columns kernel.Matrix[T], e enrichment[T]) (basis, carry *tensor.Dense[T], missed float64) {
	rank, probes := columns.Cols, e.sketch.Cols
	both := zeros[T](columns.Rows, rank+probes)
	paste(both, columns, 0)
	paste(both, e.sketch, rank)
	q, r := factorQR(both)
	if q.Cols > rank && e.allowed >= 0 {
		// The corner of r is the sketch without its part along the columns.
		corner := zeros[T](r.Rows-rank, probes)
		paste(corner, r.Slice(rank, r.Rows, rank, r.Cols), 0)
		var directions kernel.Matrix[T]
		directions, missed = significant(corner, e)
		whole := zeros[T](q.Rows, rank+directions.Cols)
		paste(whole, q.Slice(0, q.Rows, 0, rank), 0)
		paste(whole, times(q.Slice(0, q.Rows, rank, q.Cols), directions), rank)
		q = whole
	}
	rest := times(adjoint(q), unfolded(core))
	return shaped(q.Data, ketLabels, core.Axis(0).Size, core.Axis(1).Size, q.Cols), shaped(rest.Data, "ket ket'", rest.Rows, rest.Cols), missed
}

// significant returns the directions of a sketch that matter, and the norm that they miss.
func significant[T tensor.Scalar](sketch kernel.Matrix[T], e enrichment[T]) (directions kernel.Matrix[T], missed float64) {
	used := sketch.Cols - e.heldOut
	share := func(columns int) float64 { return math.Sqrt(float64(columns) / float64(sketch.Cols)) }
	directions, _, err := linalg.LeftSingular(sketch.Slice(0, sketch.Rows, 0, used), func(singular []float64) int {
		count := len(singular)
		for ; count > 0 && math.Hypot(missed, singular[count-1]) <= e.allowed*share(used); count-- {
			missed = math.Hypot(missed, singular[count-1])
		}
		return count
	})
	check(err)
	if e.heldOut > 0 {
		test := zeros[T](sketch.Rows, e.heldOut)
		paste(test, sketch.Slice(0, sketch.Rows, used, sketch.Cols), 0)
		missed = normOutside(directions, test) / share(e.heldOut)
	}
	return directions, missed
}

// normOutside returns the norm of the part of a row-major matrix that orthonormal
// columns do not span. It overwrites the matrix with that part.
func normOutside[T tensor.Scalar](columns, m kernel.Matrix[T]) float64 {
	kernel.Gemm(-1, columns, times(adjoint(columns), m), 1, m)
	return linalg.Norm(m.Data)
}

func factorQR[T tensor.Scalar](a kernel.Matrix[T]) (q, r kernel.Matrix[T]) {
	q, r, err := linalg.QR(a)
	check(err)
	return q, r
}

// normalised returns a tensor that is not zero, divided by its norm.
func normalised[T tensor.Scalar](t *tensor.Dense[T]) *tensor.Dense[T] {
	t = t.Clone()
	scale.Normalise(t.Data())
	scale.Multiply(t.Data(), 1/t.Norm())
	return t
}

func identity[T tensor.Scalar](size int) kernel.Matrix[T] {
	m := zeros[T](size, size)
	for i := range size {
		m.Row(i)[i] = 1
	}
	return m
}

func randomMatrix[T tensor.Scalar](random *rand.Rand, rows, columns int) kernel.Matrix[T] {
	m := zeros[T](rows, columns)
	for i := range m.Data {
		m.Data[i] = kernel.FromFloat[T](random.NormFloat64())
	}
	return m
}
