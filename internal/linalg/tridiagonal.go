package linalg

import "github.com/tensorail/tensorail/internal/kernel"

// tridiagonalise overwrites a Hermitian matrix from [takePadded], and returns it as
// q B qᴴ with B real and tridiagonal. It reads the square blocks of [lanes] rows on
// the diagonal, and what is above them.
//
// With w = tau A v - |tau|² (vᴴ A v) v / 2, a reflector takes A to A - v wᴴ - w vᴴ.
// Each step makes one pass over the rows, which does that for the step before, and
// forms its own A v.
func tridiagonalise[T kernel.Scalar](scratch *arena, a kernel.Matrix[T]) (diagonal, beside []float64, q reflectors[T]) {
	size, width := a.Rows, passWidth(a)
	diagonal, beside = take[float64](scratch, size), take[float64](scratch, size-1)
	vectors, taus := takeMatrix[T](scratch, size-1, size), take[T](scratch, size-1)
	clear(vectors.Data)
	zeros := func() []T { return takeZeros[T](scratch, roundUp(size, lanes)) }
	r := &tridiagonalPass[T]{a: a, v: zeros(), w: zeros(), nextConjugates: zeros(), dots: zeros()}
	vConjugates, wConjugates, next := zeros(), zeros(), zeros()
	stripes := newStripes(scratch, a, r)
	defer stripes.close()
	for k := range size {
		// The pivot row is the conjugate of the pivot column.
		row := a.Row(k)[k:]
		kernel.Axpy(-r.v[k], wConjugates[k:size], row)
		kernel.Axpy(-r.w[k], vConjugates[k:size], row)
		if diagonal[k] = realPart(row[0]); k == size-1 {
			break
		}
		clear(next[:k+1])
		Conjugate(next[k+1:], row[1:])
		beside[k], taus[k], _ = makeReflector(next[k+1:size], tiny[T]())
		copy(vectors.Row(k)[k+1:], next[k+1:])
		Conjugate(r.nextConjugates, next)
		sums := stripes.pass(k+1, wConjugates[:width], vConjugates[:width], next[:width])

		r.v, next, vConjugates, r.nextConjugates = next, r.v, r.nextConjugates, vConjugates
		w := r.w[k+1 : size]
		r.w[k] = 0
		Conjugate(w, sums[k+1:size])
		kernel.Axpy(1, r.dots[k+1:size], w)
		kernel.Scale(taus[k], w)
		kernel.Axpy(-0.5*kernel.Conj(taus[k])*kernel.Dot(w, vConjugates[k+1:]), r.v[k+1:size], w)
		Conjugate(wConjugates[k:], r.w[k:])
	}
	return diagonal, beside, groupReflectors(scratch, vectors, taus, 1)
}

// A tridiagonalPass is what one step of the reduction does to the rows.
type tridiagonalPass[T kernel.Scalar] struct {
	a              kernel.Matrix[T]
	v, w           []T // of the step before
	nextConjugates []T // of this step's v
	dots           []T // the part of A v that comes from the rows as they are stored
}

func (r *tridiagonalPass[T]) run(pass *kernel.Pass[T], groups rowGroups) {
	for number := range groups.count {
		first := groups.first(number)
		for i := range kernel.PassRows {
			pass.Weights[0][i], pass.Weights[1][i], pass.Weights[2][i] = -r.v[first+i], -r.w[first+i], r.nextConjugates[first+i]
		}
		// The sums stand for the columns below the diagonal blocks. Those blocks are
		// stored whole, so what they add is taken back.
		from, rows := first/lanes*lanes, r.a.Data[first*r.a.RowStride:]
		var kept [lanes]T
		copy(kept[:], pass.Sums[from:])
		pass.Run(rows, rows, from)
		copy(pass.Sums[from:], kept[:])
		copy(r.dots[first:], pass.Dots[:])
	}
}
