package sketching

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/internal/engine"
	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/sampling"
)

// Errors of this package wrap one of these, or a sentinel of package sampling or
// tensor.
var (
	// ErrSketch reports a sketch with bad settings, or one that cannot do what
	// was asked.
	ErrSketch = errors.New("bad sketch")
	// ErrMismatch reports accumulators with different variables or sketches.
	ErrMismatch = errors.New("parts do not belong together")
	// ErrFormat reports a part that is damaged, foreign or of a newer version.
	ErrFormat = errors.New("unreadable part")
	// ErrUnusable reports an accumulator that holds only some of the rows it was
	// given, or that lacks its sketch.
	ErrUnusable = errors.New("unusable accumulator")
)

// A Sketch gives every bond of a chain its left and right functions. It is a
// built-in sketch, or comes from [FromFunctions] or [FromCores]; [OnTree] puts one on
// a tree. Where a function takes a Sketch, nil stands for Markov{}.
type Sketch interface {
	// families returns the functions of one side, to be laid end to end.
	families(side side) ([]family, error)
	describe() description
}

// A Recursive sketch builds the left functions of each bond from those of the
// bond before and the basis of the site between: S_k = s_k ∘ S_{k-1}.
type Recursive interface {
	Sketch
	// recursive promises that the left families are all of type *chain.
	recursive()
}

// A Site is one variable of the chain, as a sketch sees it. It is read-only.
type Site struct {
	// Variable has the site's name, and its levels if it is categorical.
	Variable sampling.Variable
	// Basis is the variable's basis, or the indicators of its levels.
	Basis basis.Basis
	// Size is the number of basis functions.
	Size int
	// Constant holds the coefficients of the function 1, with which a core
	// ignores the variable. If the basis has no such function, they are those
	// of the nearest one.
	Constant []float64

	approximate bool // whether Constant only comes near 1
}

func newSite(variable sampling.Variable) (Site, error) {
	site := Site{Variable: variable, Basis: variable.Basis, Size: variable.Size()}
	if variable.IsCategorical() {
		site.Basis = basis.Indicator{N: site.Size}
	}
	if site.Basis == nil {
		return Site{}, fmt.Errorf("%w: a continuous variable needs a basis to be sketched", sampling.ErrVariable)
	}
	var err error
	if site.Constant, err = basis.Constant(site.Basis); err == nil {
		return site, nil
	}
	var nearest mat.VecDense
	integrals := basis.Integrals(site.Basis, math.Inf(-1), math.Inf(1))
	if nearest.SolveVec(basis.Gram(site.Basis), mat.NewVecDense(site.Size, integrals)) != nil || !(mat.Norm(&nearest, 2) > 0) {
		return Site{}, err
	}
	site.Constant, site.approximate = nearest.RawVector().Data, true
	return site, nil
}

func (s *Site) categorical() bool { return s.Variable.IsCategorical() }

// A side is the chain as its left or its right functions see it. Positions count
// from that side's end, so that one construction serves both: the functions at
// position p depend on the variables at the positions below p.
type side struct {
	sites    []Site
	mirrored bool // the right side
}

func (s side) len() int { return len(s.sites) }

// site converts a position to a site, and a site to a position.
func (s side) site(position int) int {
	if s.mirrored {
		return len(s.sites) - 1 - position
	}
	return position
}

func (s side) at(position int) *Site { return &s.sites[s.site(position)] }

// place names, for a message, the functions that position is the last to enter.
func (s side) place(position int) string {
	name := "left"
	if s.mirrored {
		name = "right"
	}
	return fmt.Sprintf("%s sketch at site %d (%s)", name, s.site(position), s.at(position).Variable.Name)
}

// reach returns how far back functions of the last width variables look. They
// look at all variables if those before are only nearly ignored.
func (s side) reach(width int) int {
	for i := range s.sites {
		if s.sites[i].approximate {
			return s.len()
		}
	}
	return min(width, s.len())
}

// maxFunctions bounds the functions of a bond, so that int32 can index them.
const maxFunctions = math.MaxInt32

func (s side) checkCount(position int, functions float64) error {
	if functions > maxFunctions {
		return errTooMany(s.place(position))
	}
	return nil
}

// An extent says how large a family is.
type extent struct {
	sizes []int // the functions of each position; position 0 has the function 1 alone
	width int   // how many positions back they look
}

func (e extent) dimensions() extent { return e }

// A family is some functions for every position of a side.
type family interface {
	dimensions() extent
	// eval stores the functions of each position from 1 on, as rows × size.
	eval(dst []matrix, rows *batch, work *workspace) error
	// messages gives each position's functions ("from") summed against the cores
	// before it, up to its bond ("near"), or is nil if that cannot be done core by
	// core. The cores are by position, and labelled "near", "site" and "far".
	messages(cores []scaled) func(position int) scaled
}

type (
	matrix = kernel.Matrix[float64]
	scaled = engine.Tensor[float64]
)

func allFinite(values []float64) bool { return scale.FirstNotFinite(values) < 0 }

// uniformSizes returns size for every position but the first.
func uniformSizes(positions, size int) []int {
	sizes := slices.Repeat([]int{size}, positions)
	sizes[0] = 1
	return sizes
}
