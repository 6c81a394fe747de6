package sketching

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensorail/tensorail/sampling"
)

// Shrinkage says how far an estimate is drawn toward independent variables. The zero value
// damps nothing and has no floor.
type Shrinkage struct {
	// Tau damps weak dependence across a bond: a canonical correlation σ is inverted as
	// σ/(σ²+Tau²). Useful values are from 0 to about 0.2.
	Tau float64 `json:"tau"`
	// Floor is the share of a variable's marginal that is mixed into each of its
	// conditionals, as by [sampling.Density.WithFloor].
	Floor float64 `json:"floor"`
	// Plain leaves the cores as they are without shrinkage, so that only Floor counts.
	Plain bool `json:"plain,omitempty"`
}

// Check returns an error wrapping [ErrSketch] if a setting is out of range.
func (s Shrinkage) Check() error {
	if !(s.Tau >= 0 && s.Tau <= math.MaxFloat64 && s.Floor >= 0 && s.Floor < 1) {
		return fmt.Errorf("%w: shrinkage needs a finite tau of at least 0 and a floor from 0 to below 1, not %v and %v", ErrSketch, s.Tau, s.Floor)
	}
	return nil
}

// WithShrinkage returns the sketch with a shrinkage, in place of any that it had. Its
// parts carry that to the solve, and its moments have [Moments.Grams]. The result is
// [Recursive] if the sketch is, and cannot be a part of another. Sketches other than
// [Markov] and [Cluster] gain the function 1.
func WithShrinkage(sketch Sketch, shrinkage Shrinkage) Sketch {
	sketch, _ = withoutShrinkage(sketch)
	if _, ok := sketch.(Recursive); ok {
		return recursiveSketch{shrunk{sketch, shrinkage}}
	}
	return shrunk{sketch, shrinkage}
}

type shrunk struct {
	sketch    Sketch
	shrinkage Shrinkage
}

// withoutShrinkage undoes WithShrinkage. The shrinkage is nil if there was none.
func withoutShrinkage(sketch Sketch) (Sketch, *Shrinkage) {
	inner := sketch
	if vouched, ok := sketch.(recursiveSketch); ok {
		inner = vouched.Sketch
	}
	if s, ok := inner.(shrunk); ok {
		return s.sketch, &s.shrinkage
	}
	return orDefault(sketch), nil
}

func (s shrunk) describe() description {
	settings, err := json.Marshal(s.shrinkage)
	if err != nil {
		settings = []byte("null") // not finite, which a layout refuses
	}
	return description{Kind: shrunkKind, Parts: []description{s.sketch.describe()}, Settings: settings}
}

func (shrunk) families(side) ([]family, error) {
	return nil, fmt.Errorf("%w: shrinkage belongs to a whole sketch, not to a part of one", ErrSketch)
}

// prepareShrinkage returns the functions to sum in place of a sketch's own, such that
// those of every side span the constant.
func (l *layout) prepareShrinkage(sketch Sketch) (Sketch, error) {
	if err := l.shrinkage.Check(); err != nil {
		return nil, err
	}
	if _, ok := sketch.(planner); ok {
		return nil, fmt.Errorf("%w: a %s sketch has no bonds to shrink", ErrSketch, sketch.describe().Kind)
	}
	if at := slices.IndexFunc(l.sites, func(site Site) bool { return site.approximate }); at >= 0 {
		return nil, fmt.Errorf("column %q: %w: shrinkage needs a basis that spans the constant", l.sites[at].Variable.Name, sampling.ErrVariable)
	}
	if spansConstant(sketch) {
		return sketch, nil
	}
	return concat{constant{}, sketch}, nil
}

// spansConstant reports whether a sketch's own functions are known to span the function 1.
func spansConstant(sketch Sketch) bool {
	sketch, _ = withoutShrinkage(sketch)
	if on, ok := sketch.(onTree); ok {
		sketch = on.sketch
	}
	kind := sketch.describe().Kind
	return kind == markovKind || kind == clusterKind
}

// constant is the sketch that has the function 1 alone. It is never described.
type constant struct{ Sketch }

func (constant) families(side side) ([]family, error) {
	return []family{newChain(side, uniformSizes(side.len(), 1), 0, func(position int) *step {
		ignore := newStep(1, side.at(position).Size, 1)
		ignore.addProduct(0, side.at(position).Constant, 0)
		return ignore
	})}, nil
}

func (constant) onSide(Side) (sideFunctions, error) { return oneFunction, nil }

// Shrinkage returns what [WithShrinkage] gave the sketch, and whether it gave any.
func (m *Moments) Shrinkage() (Shrinkage, bool) {
	if m.Len() == 0 || m.layout.shrinkage == nil {
		return Shrinkage{}, false
	}
	return *m.layout.shrinkage, true
}

// A Gram describes the functions on one side of a bond.
type Gram struct {
	// Products holds the mean product of every two. It is a [mat.Diagonal] for indicators.
	Products mat.Symmetric
	// Constant holds the coefficients that make the function 1 of them.
	Constant []float64
	// Added says that the first function is a 1 that [WithShrinkage] added, so that its
	// scale has nothing to do with that of the others.
	Added bool
}

// Grams describes the functions of both sides of a bond, on the rows of [Moments.Bond].
// The Markov sketch of categorical variables always has them. Any other needs
// [WithShrinkage], and otherwise gives an error wrapping [ErrSketch].
func (m *Moments) Grams(bond int) (left, right Gram, err error) {
	across, err := m.Bond(bond)
	if err != nil {
		return left, right, err
	}
	l, rows, columns := m.layout, across.Shape()[0], across.Shape()[1]
	switch {
	case l.counted:
		lefts, rights := make([]float64, rows), make([]float64, columns)
		for row := range lefts {
			shares := across.Data()[row*columns:][:columns]
			lefts[row] = floats.Sum(shares)
			floats.Add(rights, shares)
		}
		left.Products, right.Products = mat.NewDiagDense(rows, lefts), mat.NewDiagDense(columns, rights)
	case l.shrinkage != nil:
		lefts, rights := l.gramSums(m.means, bond)
		left.Products, right.Products = mat.NewSymDense(rows, lefts), mat.NewSymDense(columns, rights)
	default:
		return left, right, fmt.Errorf("%w: it lacks the sums that shrinkage needs; sketch the rows with shrinkage, or like a model that has it", ErrSketch)
	}
	below, above := l.windowsAt(bond)
	left.Constant, right.Constant = l.constantOf(below, rows), l.constantOf(above, columns)
	added := !spansConstant(l.sketch)
	left.Added, right.Added = added, added
	return left, right, nil
}

// windowsAt returns the sites on each side of a bond that a Markov sketch multiplies.
func (l *layout) windowsAt(bond int) (below, above []int) {
	if l.tree != nil {
		return l.tree.cores[bond].below.columns, l.tree.cores[bond].above.columns
	}
	first, _ := l.window(bond + 1)
	_, end := l.window(bond)
	return l.allSites[first : bond+1], l.allSites[bond+1 : end]
}

// constantOf returns the coefficients of the function 1 among a side's functions. It is
// the first of them, except in a Markov sketch.
func (l *layout) constantOf(window []int, size int) []float64 {
	coefficients := append(make([]float64, 0, size), 1)
	if l.windowed {
		for _, site := range window {
			coefficients = timesEach(coefficients, l.sites[site].Constant)
		}
	}
	return coefficients[:size]
}
