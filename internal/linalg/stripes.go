package linalg

import (
	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/parallel"
)

// stripes share out the passes of a reduction over a square matrix. Each stripe has
// every so-manieth block of rows and sums of its own, so the threads that happen to
// run them change no bit.
type stripes[T kernel.Scalar] struct {
	size, pivot int
	passes      []stripePass[T]
	step        reduction[T]
	crew        *parallel.Crew
}

// A reduction runs a pass on the rows of one stripe.
type reduction[T kernel.Scalar] interface {
	run(*kernel.Pass[T], rowGroups)
}

type stripePass[T kernel.Scalar] struct {
	kernel.Pass[T]
	_ [128]byte // keeps the next one's cache lines apart
}

const (
	// leastStriped is the fewest rows for which a second thread gains.
	leastStriped = 160
	// rowsPerStripe keeps the adding of the stripes' sums a small part of a pass.
	rowsPerStripe = 512
	// groupsPerBlock makes a block fill whole cache lines of a vector with an element for each row.
	groupsPerBlock = 2 * lanes / kernel.PassRows
)

// passWidth is the length of the vectors in a pass over a.
func passWidth[T kernel.Scalar](a kernel.Matrix[T]) int {
	return min(roundUp(a.Cols, lanes), a.RowStride)
}

// newStripes returns stripes that the caller must close.
func newStripes[T kernel.Scalar](scratch *arena, a kernel.Matrix[T], step reduction[T]) *stripes[T] {
	s := &stripes[T]{size: a.Rows, step: step}
	count := 1
	if a.Rows > leastStriped {
		count = 2 * max(1, a.Rows/(2*rowsPerStripe))
		s.crew = parallel.NewCrew(count, func(stripe int) { s.runStripe(stripe, count) })
	}
	s.passes = make([]stripePass[T], count)
	for i := range s.passes {
		s.passes[i].Sums, s.passes[i].Stride = take[T](scratch, passWidth(a)), a.RowStride
	}
	return s
}

func (s *stripes[T]) close() {
	if s.crew != nil {
		s.crew.Close()
		s.crew = nil
	}
}

// pass runs on the rows from pivot on, and returns the sums from that column on.
// They last until the next pass.
func (s *stripes[T]) pass(pivot int, x, y, v []T) (sums []T) {
	s.pivot, sums = pivot, s.passes[0].Sums
	for i := range s.passes {
		s.passes[i].X, s.passes[i].Y, s.passes[i].V = x, y, v
	}
	if s.size-pivot < leastStriped/2 {
		s.close()
	}
	if s.crew == nil {
		s.runStripe(0, 1)
		return sums
	}
	s.crew.Round()
	for i := range s.passes[1:] {
		kernel.Axpy(1, s.passes[1+i].Sums[pivot:], sums[pivot:])
	}
	return sums
}

func (s *stripes[T]) runStripe(stripe, count int) {
	// before returns how many of the stripe's groups come before a group of the matrix.
	before := func(group int) int {
		period := count * groupsPerBlock
		return group/period*groupsPerBlock + min(max(group%period-stripe*groupsPerBlock, 0), groupsPerBlock)
	}
	skipped := before(s.pivot / kernel.PassRows)
	pass := &s.passes[stripe].Pass
	clear(pass.Sums[s.pivot/lanes*lanes:])
	s.step.run(pass, rowGroups{
		stripe: stripe, stripes: count, skipped: skipped, count: before((s.size+kernel.PassRows-1)/kernel.PassRows) - skipped,
		// Turning back at each end finds the latest rows still in cache.
		backwards: s.pivot%2 == 0,
	})
}

// rowGroups are the groups of [kernel.PassRows] rows that one stripe has in a pass.
// The first of all may begin before the pivot.
type rowGroups struct {
	stripe, stripes, skipped, count int
	backwards                       bool
}

// first returns the first row of the group with that number, from 0 to count.
func (g rowGroups) first(number int) int {
	if g.backwards {
		number = g.count - 1 - number
	}
	number += g.skipped
	return ((number/groupsPerBlock*g.stripes+g.stripe)*groupsPerBlock + number%groupsPerBlock) * kernel.PassRows
}
