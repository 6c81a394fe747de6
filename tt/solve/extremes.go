package solve

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/linalg"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

// SearchOptions tunes [Extremes]. The zero value is a good default.
type SearchOptions struct {
	// Beam is how many partial indices are kept at each site. Time grows in proportion.
	// Zero is 1024.
	Beam int
	// Progress, if not nil, is told the search and how many of its sites are done.
	Progress func(stage string, done, total int64)
}

// An Entry is an element of a train that [Extremes] found.
type Entry[T tensor.Scalar] struct {
	// Index has a level for each site.
	Index []int
	// Value is the train at Index. If it is beyond the range of T, use [tt.Train.LogAt].
	Value T
	// Proven says that no entry is more extreme, up to rounding errors relative to the
	// train's norm: all that the search left out was too small to hold one.
	Proven bool
}

// Extremes searches for the smallest and the largest entry of a train. Complex entries
// are compared by their modulus.
//
// The problem is NP-hard, so an entry that is not Proven may be only a good one. A beam
// search from each end, after Chertkov and others, follows the partial indices whose
// slices have the greatest norms, in the train and in shifted copies of it. Sweeps then
// change one level at a time while that gains.
func Extremes[T tensor.Scalar](ctx context.Context, x *tt.Train[T], options SearchOptions) (smallest, largest Entry[T], err error) {
	defer catch(&err)
	must(x.ScaleLog(0))
	if options.Beam < 0 {
		check(fmt.Errorf("beam of %d: %w: want at least 1, or 0 for the default", options.Beam, tensor.ErrOption))
	}
	s := &beamSearch[T]{ctx: ctx, width: cmp.Or(options.Beam, defaultBeam), options: completed[T](Options{Progress: options.Progress}, 0)}
	largest = s.farthest(x, 0)
	logAbs, sign := x.LogAt(largest.Index...)
	if math.IsInf(logAbs, -1) {
		return Entry[T]{Index: slices.Clone(largest.Index), Proven: largest.Proven}, largest, nil
	}
	// heights are real, and 1 at the entry of the greatest modulus so far.
	heights := must(must(x.ScaleLog(-logAbs)).Scale(kernel.Conj(sign)))
	if linalg.IsComplex[T]() {
		heights = must(tt.Hadamard(heights, heights.Conj()))
	}
	smallest, largest = s.span(heights, largest)
	if !linalg.IsComplex[T]() && sign == -1 {
		smallest, largest = largest, smallest
	}
	smallest.Value, largest.Value = x.At(smallest.Index...), x.At(largest.Index...)
	return smallest, largest, nil
}

// span finds both extremes of a real train from a guess at one. Each is the entry
// farthest from the other.
func (s *beamSearch[T]) span(x *tt.Train[T], guess Entry[T]) (low, high Entry[T]) {
	height := func(e Entry[T]) float64 { return real(kernel.ToComplex(x.At(e.Index...))) }
	low, high = Entry[T]{Index: slices.Clone(guess.Index)}, guess
	slack := searchNoise * scale.Epsilon[T]()
	for round := 0; round < searchRounds && !(low.Proven && high.Proven); round++ {
		from := height([]Entry[T]{high, low}[round%2])
		found, gained := s.farthest(x, kernel.FromFloat[T](from)), false
		if height(found) < height(low) {
			gained, low.Index = height(found) < height(low)-slack, found.Index
		} else if height(found) > height(high) {
			gained, high.Index = height(found) > height(high)+slack, found.Index
		}
		// A proof bounds the distance on both sides.
		if reach := math.Abs(height(found) - from); found.Proven {
			low.Proven = low.Proven || height(low) <= from-reach+slack
			high.Proven = high.Proven || height(high) >= from+reach-slack
		}
		if round > 0 && !gained {
			break
		}
	}
	return low, high
}

// beamSearch finds entries of great modulus.
type beamSearch[T tensor.Scalar] struct {
	ctx      context.Context
	width    int
	options  Options
	searches int
}

// farthest returns the entry that is farthest from a value, without its own.
func (s *beamSearch[T]) farthest(x *tt.Train[T], from T) Entry[T] {
	if from != 0 {
		x = must(tt.Sub(x, must(tt.Constant(from, x.Sizes()...))))
	}
	check(s.ctx.Err())
	if isZero(x) {
		return Entry[T]{Index: make([]int, x.Len()), Proven: true}
	}
	best := s.descend(x)
	if best.Proven {
		return best
	}
	other := s.descend(x.Reverse())
	slices.Reverse(other.Index)
	if other.Proven || polish(s.ctx, x, other.Index) > polish(s.ctx, x, best.Index) {
		return other
	}
	return best
}

// descend runs the beam from the first site to the last. The cores ahead are
// orthonormal, so the norm of a row bounds every entry that begins with its levels.
func (s *beamSearch[T]) descend(x *tt.Train[T]) Entry[T] {
	s.searches++
	visited := s.options.visited(fmt.Sprint("search ", s.searches), x.Len())
	x = must(x.Orthogonalise(0))
	beam, choices := shaped([]T{1}, "beam left", 1, 1), make([][]int, x.Len())
	pruned := 0.0 // the greatest norm left out, over the greatest kept
	for site := range choices {
		check(s.ctx.Err())
		rows := unfolded(product("beam site right", beam, x.Core(site)))
		norms, order := make([]float64, rows.Rows), make([]int, rows.Rows)
		for i := range order {
			norms[i], order[i] = linalg.Norm(rows.Row(i)), i
		}
		slices.SortFunc(order, func(i, j int) int { return cmp.Or(cmp.Compare(norms[j], norms[i]), i-j) })
		if len(order) > s.width {
			pruned, order = max(pruned, norms[order[s.width]]), order[:s.width]
		}
		beam, choices[site] = gathered(rows, order, "beam left"), order
		scale.Multiply(beam.Data(), 1/norms[order[0]])
		pruned /= norms[order[0]]
		visited(site + 1)
	}
	best, row := Entry[T]{Index: make([]int, x.Len()), Proven: pruned <= 1+searchNoise*scale.Epsilon[T]()}, 0
	for site, size := range slices.Backward(x.Sizes()) {
		row, best.Index[site] = choices[site][row]/size, choices[site][row]%size
	}
	return best
}

// polish changes an index one level at a time while the modulus of its entry grows,
// and returns the logarithm of that.
func polish[T tensor.Scalar](ctx context.Context, x *tt.Train[T], index []int) float64 {
	a := &ascent[T]{index: index, moved: true}
	a.sweeper = newSweeper(ctx, x, shaped([]T{1}, "ket", 1), a.extendIndex)
	for pass := 0; a.moved && pass < defaultSweeps; pass++ {
		a.moved = false
		a.sweep(a, nil)
	}
	logAbs, _ := x.LogAt(index...)
	return logAbs
}

// ascent is the rule of polish. A message is a bond's basis at the index, up to a factor.
type ascent[T tensor.Scalar] struct {
	*sweeper[T, *tensor.Dense[T]]
	index []int
	moved bool
}

func (a *ascent[T]) extendIndex(at place, basis, behind *tensor.Dense[T]) *tensor.Dense[T] {
	next := product("ket'", behind, must(basis.Index("column", a.index[at.site])))
	scale.Normalise(next.Data())
	return as(next, "ket")
}

func (a *ascent[T]) update(at place, core *tensor.Dense[T]) *tensor.Dense[T] {
	behind, ahead := a.sides(at)
	fibre := product("column", behind, core, as(ahead, "ket'")).Data()
	for level, value := range fibre {
		if kernel.Abs(value) > kernel.Abs(fibre[a.index[at.site]])*(1+searchNoise*scale.Epsilon[T]()) {
			a.index[at.site], a.moved = level, true
		}
	}
	return core
}

func (a *ascent[T]) split(_ place, core *tensor.Dense[T]) (basis, carry *tensor.Dense[T]) {
	basis, carry, _ = enriched(core, unfolded(core), enrichment[T]{})
	return basis, carry
}
