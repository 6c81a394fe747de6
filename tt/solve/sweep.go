package solve

import (
	"context"
	"fmt"
	"slices"

	"github.com/tensorail/tensorail/internal/engine"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

// place is a site, as seen by a sweep that runs towards higher sites (direction 1)
// or lower ones (-1).
type place struct{ site, direction int }

// A rule is what one solver does as a sweep passes.
type rule[T tensor.Scalar] interface {
	// update returns a better core for the centre.
	update(at place, core *tensor.Dense[T]) *tensor.Dense[T]
	// split returns the core as an orthonormal basis, which stays at the site, times
	// a matrix, which moves on. Their product may differ by what it discards.
	split(at place, core *tensor.Dense[T]) (basis, carry *tensor.Dense[T])
}

// A bondRule also updates the matrix that moves on, between two sites.
type bondRule[T tensor.Scalar] interface {
	updateBond(at place, carry *tensor.Dense[T]) *tensor.Dense[T]
}

// An extender computes the message that leaves a site from the one that enters it.
type extender[T tensor.Scalar, M any] func(at place, basis *tensor.Dense[T], behind M) M

// sweeper is the driver of every solver: a train in mixed canonical form, and the
// messages that sum up its two sides. Between sweeps the centre is at an end.
//
// Every core has ketLabels. The primed bond of the centre points the way that the
// next sweep runs, and that of any other core points to the centre. So the two
// directions need the same code. Cores are replaced and never written to.
type sweeper[T tensor.Scalar, M any] struct {
	ctx      context.Context
	cores    []*tensor.Dense[T]
	centre   place
	extend   extender[T, M]
	boundary M // the message from beyond either end
	messages *engine.Cache[M]
}

// newSweeper starts from a train that is not zero, divided by its norm.
func newSweeper[T tensor.Scalar, M any](ctx context.Context, start *tt.Train[T], boundary M, extend extender[T, M]) *sweeper[T, M] {
	start = must(start.Orthogonalise(0))
	s := &sweeper[T, M]{ctx: ctx, centre: place{0, 1}, extend: extend, boundary: boundary}
	s.cores = append(s.cores, normalised(as(start.Core(0), ketLabels)))
	for site := 1; site < start.Len(); site++ {
		s.cores = append(s.cores, turned(as(start.Core(site), ketLabels)))
	}
	s.messages = engine.NewCache(engine.Path(len(s.cores)), s.step)
	return s
}

// fork returns a sweeper that goes on from the same state, and shares its messages so far.
func (s *sweeper[T, M]) fork() *sweeper[T, M] {
	other := *s
	other.cores = slices.Clone(s.cores)
	other.messages = s.messages.Fork(other.step)
	return &other
}

func (s *sweeper[T, M]) step(edge engine.Edge, incoming []M) M {
	check(s.ctx.Err())
	behind := s.boundary
	if len(incoming) > 0 {
		behind = incoming[0]
	}
	return s.extend(place{edge.From, edge.To - edge.From}, s.cores[edge.From], behind)
}

func (s *sweeper[T, M]) has(site int) bool { return site >= 0 && site < len(s.cores) }

func (s *sweeper[T, M]) message(from, to int) M {
	if !s.has(from) {
		return s.boundary
	}
	return s.messages.Message(from, to)
}

// sides returns the messages that enter a site.
func (s *sweeper[T, M]) sides(at place) (behind, ahead M) {
	return s.message(at.site-at.direction, at.site), s.message(at.site+at.direction, at.site)
}

func (s *sweeper[T, M]) set(site int, core *tensor.Dense[T]) {
	s.cores[site] = as(core, ketLabels)
	s.messages.Changed(site)
}

// sweep moves the centre to the other end, and applies a rule on the way. It
// calls visited, unless that is nil, with the number of sites done.
func (s *sweeper[T, M]) sweep(r rule[T], visited func(done int)) {
	for done := 1; ; done++ {
		check(s.ctx.Err())
		at, next := s.centre, s.centre.site+s.centre.direction
		core := r.update(at, s.cores[at.site])
		if err := core.CheckFinite(); err != nil {
			check(fmt.Errorf("site %d: the solution left the range of its type: %w", at.site, tensor.ErrNotFinite))
		}
		if visited != nil {
			visited(done)
		}
		if !s.has(next) {
			s.set(at.site, turned(core))
			s.centre.direction = -at.direction
			return
		}
		basis, carry := r.split(at, core)
		s.set(at.site, basis)
		if r, ok := r.(bondRule[T]); ok {
			carry = r.updateBond(at, carry)
		}
		s.set(next, product(ketLabels, as(carry, "ket bond"), as(s.cores[next], "ket' column bond")))
		s.centre.site = next
	}
}

// train returns the state times exp(logScale).
func (s *sweeper[T, M]) train(logScale float64) *tt.Train[T] {
	cores := slices.Clone(s.cores)
	for site, core := range cores {
		if site > s.centre.site || site == s.centre.site && s.centre.direction < 0 {
			cores[site] = must(core.Permute("ket'", "column", "ket"))
		}
	}
	return must(tt.New(cores, logScale))
}

// rank returns the largest rank of the state.
func (s *sweeper[T, M]) rank() (largest int) {
	for _, core := range s.cores {
		largest = max(largest, core.Axis(2).Size)
	}
	return largest
}
