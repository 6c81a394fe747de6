package tt

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/tensorail/tensorail/internal/engine"
	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/linalg"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
)

// A State is a train to which gates are applied in place. It stays orthogonal about the
// site of the last gate, so that every truncation is the best one, and a gate near the
// last costs the same however long the train is. Make one with [NewState]. It is not safe
// for concurrent use.
type State[T tensor.Scalar] struct {
	// All cores but the centre's are orthonormal.
	cores     []engine.Tensor[T]
	centre    int
	factor    scale.Factor
	options   StateOptions
	discarded float64
	// The state alone holds the storage of its cores, and recycles it.
	splitter            linalg.Splitter[T]
	forPair, forChanged engine.Workspace[T]
}

// StateOptions are the settings of a [State].
type StateOptions struct {
	// Tol is the relative error that each two-site gate may make, and each exchange
	// that brings its sites together. Zero drops only rounding noise. One far above the
	// square root of the machine epsilon allows a quicker factorisation.
	Tol float64
	// MaxRank limits the rank of each bond that a gate touches. Zero is no limit.
	MaxRank int
	// Odd lists, for each site, the levels that hold an odd number of fermions. With it
	// a gate gets the signs of the fermions that lie between its sites, and must keep the
	// parity. Nil is a chain with no fermions.
	Odd [][]int
}

var errZeroState = fmt.Errorf("%w: the train is zero, and cannot be normalised", tensor.ErrNotFinite)

// NewState returns a state that equals x, which must not be zero.
func NewState[T tensor.Scalar](x *Train[T], options StateOptions) (*State[T], error) {
	if err := (tensor.Truncation{Tol: options.Tol, MaxRank: options.MaxRank}).Check(); err != nil {
		return nil, err
	}
	x, err := x.Orthogonalise(0)
	if err != nil {
		return nil, err
	}
	if x.Core(0).Norm() == 0 {
		return nil, errZeroState
	}
	if options.Odd != nil && len(options.Odd) != x.Len() {
		return nil, fmt.Errorf("%w: odd levels of %d sites, for a train of %d", tensor.ErrShape, len(options.Odd), x.Len())
	}
	options.Odd = slices.Clone(options.Odd)
	for site, levels := range options.Odd {
		for _, level := range levels {
			if err := checkLevel(site, level, x.size(site)); err != nil {
				return nil, fmt.Errorf("odd levels: %w", err)
			}
		}
		options.Odd[site] = slices.Clone(levels)
	}
	return &State[T]{cores: x.cores, factor: x.factor(), options: options}, nil
}

// Train returns the state as it is now. It is not normalised: gates that are not unitary
// change its norm, and truncation lowers it. A nil or zero State gives nil.
func (s *State[T]) Train() *Train[T] {
	if !s.isMade() {
		return nil
	}
	return certain(assemble(copies(s.cores), s.factor, s.centre))
}

func (s *State[T]) isMade() bool { return s != nil && len(s.cores) > 0 }

// copies returns the cores in storage of their own.
func copies[T tensor.Scalar](cores []engine.Tensor[T]) []engine.Tensor[T] {
	cores = slices.Clone(cores)
	for site, core := range cores {
		values, exponent := core.Unfolded(0)
		cores[site] = engine.New(slices.Clone(values.Data), core.Axes()...).Shifted(exponent)
	}
	return cores
}

// Discarded returns the weight that truncation has dropped: the sum of the squares of
// all the relative errors.
func (s *State[T]) Discarded() float64 {
	if !s.isMade() {
		return 0
	}
	return s.discarded
}

// Apply multiplies the state by a gate on one site or two, which may be distant and
// in either order. The axes of the gate go by position: a row for each site, and then
// a column for each, as [Operator.Dense] gives them. A plain matrix will do too, in
// which the first site's level is the slower.
//
// Gates are quickest in order along the chain, there and back. After an error, such as
// for a gate that would make the state zero, the state is as it was.
func (s *State[T]) Apply(gate *tensor.Dense[T], sites ...int) error {
	if !s.isMade() {
		return fmt.Errorf("%w: the state is nil or zero; make one with NewState", tensor.ErrShape)
	}
	matrix, err := s.checkGate(gate, sites)
	if err == nil && len(sites) == 1 {
		err = s.applyToOne(matrix, sites[0])
	} else if err == nil {
		err = s.applyToTwo(matrix, sites[0], sites[1])
	}
	if err != nil {
		return fmt.Errorf("gate on sites %v: %w", slices.Clone(sites), err)
	}
	return nil
}

// checkGate returns a gate with an axis for each row and each column.
func (s *State[T]) checkGate(gate *tensor.Dense[T], sites []int) (matrix engine.Tensor[T], err error) {
	if len(sites) != 1 && (len(sites) != 2 || sites[0] == sites[1]) {
		return matrix, fmt.Errorf("%w: want one site, or two that differ", tensor.ErrShape)
	}
	train, levels := Train[T]{cores: s.cores}, 1
	axes, shape := make([]tensor.Axis, 2*len(sites)), make([]int, 2*len(sites))
	for i, site := range sites {
		if err := train.checkSite(site); err != nil {
			return matrix, err
		}
		size := train.size(site)
		axes[i].Size, axes[len(sites)+i].Size, shape[i], shape[len(sites)+i] = size, size, size, size
		levels *= size
	}
	if gate == nil {
		return matrix, errNilTensor
	}
	if got := gate.Shape(); !slices.Equal(got, shape) && !slices.Equal(got, []int{levels, levels}) {
		return matrix, fmt.Errorf("%w: got %v, want %v", tensor.ErrShape, got, shape)
	}
	values := gate.Data()
	if s.options.Odd != nil {
		isOdd := func(level int) bool {
			last := shape[len(sites)-1]
			return s.isOdd(sites[len(sites)-1], level%last) != (len(sites) == 2 && s.isOdd(sites[0], level/last))
		}
		for at, value := range values {
			if value != 0 && isOdd(at/levels) != isOdd(at%levels) {
				return matrix, fmt.Errorf("%w: row %d, column %d changes the parity of the fermions", tensor.ErrShape, at/levels+1, at%levels+1)
			}
		}
	}
	matrix = engine.New(values, axes...)
	return matrix, matrix.Err()
}

func (s *State[T]) isOdd(site, level int) bool { return slices.Contains(s.options.Odd[site], level) }

// exchangeSigns returns, with the given labels, -1 where both sites are odd and 1 elsewhere.
func (s *State[T]) exchangeSigns(first, second int, axes ...tensor.Axis) engine.Tensor[T] {
	signs := slices.Repeat([]T{1}, axes[0].Size*axes[1].Size)
	for _, i := range s.options.Odd[first] {
		for _, j := range s.options.Odd[second] {
			signs[i*axes[1].Size+j] = -1
		}
	}
	return engine.New(signs, axes...)
}

func (s *State[T]) applyToOne(gate engine.Tensor[T], site int) error {
	if err := s.moveCentre(site); err != nil {
		return err
	}
	core := engine.Product([]string{"left", "site", "right"}, gate.Relabel("site", "old"), s.cores[site].Relabel("left", "old", "right"))
	if err := core.Err(); err != nil {
		return err
	}
	if _, high := scale.Extent(core.Mantissas()); high == 0 {
		return errZeroState
	}
	s.cores[site] = core.Leading()
	return nil
}

var pairLabels = []string{"left", "first", "second", "right"}

// applyToTwo brings the later site next to the earlier by exchanges, and back again.
func (s *State[T]) applyToTwo(gate engine.Tensor[T], first, second int) (err error) {
	if gate = gate.Relabel("first", "second", "old first", "old second"); first > second {
		first, second, gate = second, first, gate.Relabel("second", "first", "old second", "old first")
		if axes := gate.Axes(); s.options.Odd != nil {
			gate = engine.Product([]string{"second", "first", "old second", "old first"}, gate,
				s.exchangeSigns(second, first, axes[:2]...), s.exchangeSigns(second, first, axes[2:]...))
		}
	}
	if err := s.moveCentre(min(max(s.centre, first), second)); err != nil {
		return err
	}
	apply := func(pair engine.Tensor[T]) engine.Tensor[T] {
		return s.forChanged.Product(pairLabels, gate, pair.Relabel("left", "old first", "old second", "right"))
	}
	if second == first+1 {
		return s.update(first, s.centre == first, apply)
	}
	cores, centre, discarded := copies(s.cores[first:second+1]), s.centre, s.discarded
	// exchange swaps the sites at a place and the next, which began as one and other.
	exchange := func(place, one, other int, forward bool) error {
		return s.update(place, forward, func(pair engine.Tensor[T]) engine.Tensor[T] {
			operands := []engine.Tensor[T]{pair.Relabel("left", "second", "first", "right")}
			if s.options.Odd != nil {
				operands = append(operands, s.exchangeSigns(one, other, operands[0].Axes()[1:3]...))
			}
			return engine.Product(pairLabels, operands...)
		})
	}
	err = s.moveCentre(max(s.centre, second-1))
	for place := second - 1; place > first && err == nil; place-- {
		err = exchange(place, place, second, false)
	}
	if err == nil {
		err = s.update(first, true, apply)
	}
	for place := first + 1; place < second && err == nil; place++ {
		err = exchange(place, second, place, true)
	}
	if err != nil {
		copy(s.cores[first:], cores)
		s.centre, s.discarded = centre, discarded
	}
	return err
}

// update changes the product of a site and the next, of which one is the centre, and
// splits it again. The centre is then the later site if forward is set.
func (s *State[T]) update(site int, forward bool, change func(pair engine.Tensor[T]) engine.Tensor[T]) error {
	pair := s.forPair.Product(pairLabels, s.cores[site].Relabel("left", "first", "bond"), s.cores[site+1].Relabel("bond", "second", "right"))
	if pair.Err() == nil {
		pair = change(pair)
	}
	truncation := tensor.Truncation{MaxRank: s.options.MaxRank, Tol: cmp.Or(s.options.Tol, noise*scale.Epsilon[T]())}
	rank, lost := 0, 0.0
	first, second, err := split(pair, 2, forward, func(m kernel.Matrix[T]) (q, rest kernel.Matrix[T], err error) {
		return s.splitter.SVD(m, truncation.Tol, func(singular []float64) int {
			rank, lost = truncation.Rank(singular)
			return rank
		})
	})
	if err != nil {
		return err
	}
	s.splitter.Recycle(s.cores[site].Mantissas())
	s.splitter.Recycle(s.cores[site+1].Mantissas())
	s.cores[site], s.cores[site+1] = first.Relabel("left", "site", "right"), second.Relabel("left", "site", "right")
	if s.centre, s.discarded = site, s.discarded+lost*lost; forward {
		s.centre++
	}
	return nil
}

// moveCentre makes a site the centre.
func (s *State[T]) moveCentre(site int) error {
	for s.centre != site {
		next := s.centre + cmp.Compare(site, s.centre)
		if err := passCentre(s.cores, s.centre, next, s.splitter.QR, &s.splitter); err != nil {
			return err
		}
		s.centre = next
	}
	return nil
}
