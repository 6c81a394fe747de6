package linalg

import (
	"context"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/parallel"
)

// QR returns the thin factorisation a = q r. With k the smaller size of a, q is
// (rows, k) with orthonormal columns, and r is (k, cols), upper triangular with
// a real diagonal.
func QR[T kernel.Scalar](a kernel.Matrix[T]) (q, r kernel.Matrix[T], err error) {
	if err := checkRoom(a, 4); err != nil {
		return q, r, err
	}
	scratch := borrowArena()
	defer scratch.release()
	implicit, r, err := factorQR(scratch, a, true)
	if err != nil {
		return q, r, explain(a, err)
	}
	identity := kernel.RowMajor(takeZeros[T](scratch, r.Rows*r.Rows), r.Rows, r.Rows)
	for i := range identity.Rows {
		identity.Row(i)[i] = 1
	}
	q = newMatrix[T](a.Rows, r.Rows)
	implicit.expand(q, identity, true)
	return q, r, nil
}

// LowerFactor returns the l of a = l q, where q has orthonormal rows. With k the
// smaller size of a, l is (rows, k) and lower triangular. It takes half the time
// of [QR], as q is never formed. Like a copy of a, it is never refused for its
// size, so that a norm need not fail.
func LowerFactor[T kernel.Scalar](a kernel.Matrix[T]) (kernel.Matrix[T], error) {
	_, r, err := factorQR(nil, a.Transpose(), false)
	return transposed(r), explain(a, err)
}

// implicitQ is a matrix with orthonormal columns, held as reflectors.
type implicitQ[T kernel.Scalar] struct {
	rows, cols int
	reflectors reflectors[T]
	// A very tall matrix is cut into leaves that fit in cache, and their stacked
	// r factors are factorised by root. Then reflectors is not used.
	leaves []*implicitQ[T]
	root   *implicitQ[T]
}

// times returns q b, where b has a row for each column of q.
func (q *implicitQ[T]) times(b kernel.Matrix[T]) kernel.Matrix[T] {
	product := newMatrix[T](q.rows, b.Cols)
	q.expand(product, b, false)
	return product
}

// expand sets dst, which holds zeros, to q b.
func (q *implicitQ[T]) expand(dst, b kernel.Matrix[T], triangular bool) {
	if q.root == nil {
		assign(dst.Slice(0, b.Rows, 0, b.Cols), b)
		q.reflectors.apply(dst, triangular)
		return
	}
	stack := newMatrix[T](q.root.rows, b.Cols)
	q.root.expand(stack, b, triangular)
	forEach(len(q.leaves), func(leaf int) {
		from, to := leafRows(leaf, len(q.leaves), q.rows)
		// The q of a stack of triangles is a stack of triangles only if no pivot
		// is zero, so the leaves cannot count on it.
		q.leaves[leaf].expand(dst.Slice(from, to, 0, b.Cols), stack.Slice(leaf*q.cols, (leaf+1)*q.cols, 0, b.Cols), false)
	})
}

// forEach runs tasks that cannot fail on all cores.
func forEach(tasks int, run func(task int)) {
	_ = parallel.For(context.Background(), tasks, func(_, task int) error { run(task); return nil })
}

// leafHeight is the fewest rows in a leaf. Short leaves stay in cache, and keep
// down the rounding error of sums along a column.
const leafHeight = 768

// leafRows returns the range of rows of one leaf.
func leafRows(leaf, leaves, rows int) (from, to int) {
	return leaf * rows / leaves, (leaf + 1) * rows / leaves
}

// factorQR returns r and, if asked, q, which lives no longer than store.
func factorQR[T kernel.Scalar](store *arena, a kernel.Matrix[T], keepQ bool) (q *implicitQ[T], r kernel.Matrix[T], err error) {
	q = &implicitQ[T]{rows: a.Rows, cols: min(a.Rows, a.Cols)}
	if q.cols == 0 {
		return q, newMatrix[T](0, a.Cols), nil
	}
	// Leaves at least eight times as tall as wide keep the root's share small.
	leaves := a.Rows / max(leafHeight, 8*a.Cols)
	if leaves < 2 {
		r = newMatrix[T](q.cols, a.Cols)
		q.reflectors, err = householder(store, r, a, keepQ)
		return q, r, err
	}
	stack := newMatrix[T](leaves*a.Cols, a.Cols)
	q.leaves = make([]*implicitQ[T], leaves)
	// One large block for all the reflectors takes far fewer page faults.
	share := 0
	if keepQ {
		share = panelWords[T](a.Rows/leaves+1, a.Cols)
	}
	block := take[float64](store, leaves*share)
	err = parallel.For(context.Background(), leaves, func(_, leaf int) error {
		from, to := leafRows(leaf, leaves, a.Rows)
		home := &arena{words: block[leaf*share:][:share]}
		panels, err := householder(home, stack.Slice(leaf*a.Cols, (leaf+1)*a.Cols, 0, a.Cols), a.Slice(from, to, 0, a.Cols), keepQ)
		q.leaves[leaf] = &implicitQ[T]{rows: to - from, cols: a.Cols, reflectors: panels}
		return err
	})
	if err != nil {
		return nil, r, err
	}
	q.root, r, err = factorQR(store, stack, keepQ)
	return q, r, err
}

// householder factorises a panel by panel. It writes the upper triangle of r,
// which is row-major, and returns q if asked.
func householder[T kernel.Scalar](store *arena, r, a kernel.Matrix[T], keepQ bool) (reflectors[T], error) {
	scratch := borrowArena()
	defer scratch.release()
	work := takeCopy(scratch, a)
	_, exponent, err := normalise(work.Data)
	if err != nil {
		return nil, err
	}
	width, mark := panelWidth(r.Rows), scratch.used
	var panels reflectors[T]
	for start := 0; start < r.Rows; start += width {
		end := min(start+width, r.Rows)
		var p panel[T]
		if keepQ {
			p = newPanel(store, start, takeMatrix[T](store, end-start, a.Rows-start))
			panels = append(panels, p)
		} else {
			// Each panel takes the place of the last, which is still in cache.
			scratch.rewind(mark)
			p = newPanel(scratch, start, takeMatrix[T](scratch, end-start, a.Rows-start))
		}
		assign(p.vectors, work.Slice(start, a.Rows, start, end).Transpose())
		p.factor(r.Slice(start, end, start, end))
		p.apply(work.Slice(start, a.Rows, end, a.Cols), true)
		for i := start; i < end; i++ {
			copy(r.Row(i)[end:], work.Row(i)[end:])
		}
	}
	return panels, rescale(r.Data[:r.Rows*r.Cols], exponent)
}

// factor turns the vectors, which hold columns of a matrix, into the reflectors
// that take those columns to the triangle r.
func (p *panel[T]) factor(r kernel.Matrix[T]) {
	for j := range p.vectors.Rows {
		vector := p.vectors.Row(j)
		for i := range j {
			r.Row(i)[j], vector[i] = vector[i], 0
		}
		beta, tau, _ := makeReflector(vector[j:], tiny[T]())
		r.Row(j)[j] = kernel.FromFloat[T](beta)
		p.add(j, tau)
		// Whole rows, zeros and all, keep the loads aligned.
		adjoint, weight := p.adjoint.Row(j), -kernel.Conj(tau)
		for k := j + 1; k < p.vectors.Rows; k++ {
			column := p.vectors.Row(k)
			kernel.Axpy(weight*kernel.Dot(adjoint, column), vector, column)
		}
	}
}
