package sketching

import (
	"fmt"
	"reflect"

	"github.com/tensorail/tensorail/tensor"
)

// Cores defines a recursive sketch by its cores over the sites' basis functions φ:
//
//	S_k(β') = Σ S_{k-1}(β) · φ_j(x_k) · s_k(β, j, β')
//	T_k(γ') = Σ t_k(γ', j, γ) · φ_j(x_k) · T_{k+1}(γ)
//
// Beyond either end of the chain there is the function 1 alone. A core is dense
// or sparse, and its labels do not matter. Each must be the same at every call.
type Cores interface {
	// LeftCore returns s_k for any site but the last. Its shape is (functions
	// before, sites[site].Size, functions after), the first being 1 at site 0.
	LeftCore(sites []Site, site int) (tensor.Tensor[float64], error)
	// RightCore returns t_k for any site but the first. Its shape is (functions
	// that take in the site, sites[site].Size, functions beyond it), the last
	// being 1 at the last site.
	RightCore(sites []Site, site int) (tensor.Tensor[float64], error)
}

// FromCores returns the sketch that cores define. It works on samples, tensors
// and trains, with TT-RS and TT-S.
func FromCores(cores Cores) Recursive { return recursiveSketch{coreSketch{cores}} }

// Functions defines any sketch by the values of its functions. The methods are
// called from several goroutines at once. At one bond they append the same
// number of values for every row, and they neither keep nor change the cells.
// A cell is a level's index or a real value, and is never missing.
type Functions interface {
	// Left appends to dst the left functions of bond len(past)-1, given a row's
	// cells at the sites up to that bond.
	Left(dst []float64, sites []Site, past []float64) []float64
	// Right appends to dst the right functions of the bond before the last
	// len(future) sites, given a row's cells at those sites.
	Right(dst []float64, sites []Site, future []float64) []float64
}

// FromFunctions returns the sketch that functions define. It works with TT-S, on
// samples and tensors, and on trains that are small enough to enumerate.
func FromFunctions(functions Functions) Sketch { return functionSketch{functions} }

// describeCustom names a user's type, be it held by value or by pointer.
func describeCustom(definition any) description {
	kind := reflect.TypeOf(definition)
	if kind != nil && kind.Kind() == reflect.Pointer {
		kind = kind.Elem()
	}
	return description{Kind: customKind, Type: fmt.Sprint(kind)}
}

type coreSketch struct{ cores Cores }

func (c coreSketch) describe() description { return describeCustom(c.cores) }

func (c coreSketch) families(side side) ([]family, error) {
	if c.cores == nil {
		return nil, fmt.Errorf("%w: the Cores are nil", ErrSketch)
	}
	sizes, steps := uniformSizes(side.len(), 1), make([]*step, side.len()-1)
	for position := range steps {
		var err error
		if steps[position], err = c.step(side, position, sizes[position]); err != nil {
			return nil, fmt.Errorf("%s: %w", side.place(position), err)
		}
		sizes[position+1] = steps[position].to
	}
	return []family{newChain(side, sizes, side.len(), func(position int) *step { return steps[position] })}, nil
}

// step fetches and checks the core that follows from functions.
func (c coreSketch) step(side side, position, from int) (*step, error) {
	fetch, fromAxis, toAxis := c.cores.LeftCore, 0, 2
	if side.mirrored {
		fetch, fromAxis, toAxis = c.cores.RightCore, 2, 0
	}
	core, err := fetch(side.sites, side.site(position))
	if err != nil {
		return nil, err
	}
	if isNil(core) {
		return nil, fmt.Errorf("%w: the core is nil", ErrSketch)
	}
	shape, size := core.Shape(), side.at(position).Size
	if len(shape) != 3 || shape[fromAxis] != from || shape[1] != size || shape[toAxis] < 1 || shape[toAxis] > maxFunctions {
		want := [3]any{1: size}
		want[fromAxis], want[toAxis] = from, "any"
		return nil, fmt.Errorf("%w: the core has shape %v, and needs %v", tensor.ErrShape, shape, want)
	}
	result := newStep(from, size, shape[toAxis])
	values, indexOf := entriesOf(core)
	for at, value := range values {
		index := indexOf(at)
		if value-value != 0 {
			return nil, fmt.Errorf("%w: the core has %v at %v", tensor.ErrNotFinite, value, index)
		}
		result.add(index[fromAxis], index[1], index[toAxis], value)
	}
	return result, nil
}

type functionSketch struct{ functions Functions }

func (f functionSketch) describe() description { return describeCustom(f.functions) }

// families learns the sizes from a row of the least values.
func (f functionSketch) families(side side) ([]family, error) {
	if f.functions == nil {
		return nil, fmt.Errorf("%w: the Functions are nil", ErrSketch)
	}
	row := make([]float64, side.len())
	for site := range row {
		row[site], _ = side.sites[site].Basis.Domain()
	}
	result := &called{side, f.functions, extent{uniformSizes(side.len(), 1), side.len()}}
	for position := 1; position < side.len(); position++ {
		if result.sizes[position] = len(result.call(nil, row, position)); result.sizes[position] == 0 {
			return nil, fmt.Errorf("%s: %w: it gives no values", side.place(position-1), tensor.ErrShape)
		}
	}
	return []family{result}, nil
}

// called is the family of a user's Functions.
type called struct {
	side      side
	functions Functions
	extent
}

func (c *called) call(dst, row []float64, position int) []float64 {
	if c.side.mirrored {
		return c.functions.Right(dst, c.side.sites, row[len(row)-position:len(row):len(row)])
	}
	return c.functions.Left(dst, c.side.sites, row[:position:position])
}

func (c *called) messages([]scaled) func(int) scaled { return nil }

func (c *called) eval(dst []matrix, rows *batch, _ *workspace) error {
	for position := 1; position < len(dst); position++ {
		for row := range rows.len() {
			out := dst[position].Row(row)
			values := c.call(out[:0:len(out)], rows.cells.Row(row), position)
			if len(values) != len(out) {
				return fmt.Errorf("%s: %w: it gives %d values for row %d, and %d for another", c.side.place(position-1), tensor.ErrShape, len(values), rows.number(row), len(out))
			}
			copy(out, values)
		}
	}
	return nil
}
