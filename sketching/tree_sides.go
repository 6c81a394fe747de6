package sketching

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tensorail/tensorail/tensor"
)

// Sides defines a sketch on a tree by the functions of each side of each edge.
type Sides interface {
	// Functions returns the columns that a side's functions read, all of which must be on
	// that side, and the function that appends their values to dst, given a row's cells
	// in those columns. That is called from several goroutines at once, appends the same
	// number of values for every row, and neither keeps nor changes the cells. A cell is a
	// level's index or a real value, and is never missing.
	Functions(side Side) (columns []int, values func(dst, cells []float64) []float64)
}

// FromSides returns the sketch that sides define, for [OnTree] and TTNS.
func FromSides(sides Sides) Sketch { return sideSketch{sides} }

// A Side is the part of a tree on one side of an edge. It is read-only.
type Side struct {
	// Sites holds all the variables, in column order.
	Sites []Site
	// Below is false for the side that has the root.
	Below bool

	tree *treeLayout
	node int
}

// Within lists the side's columns that are at most so many steps from the edge, nearest
// first. The variable at the edge's end, or on a grid those along the boundary, are one
// step away. A hub is on both sides of the edges between its copies.
func (s Side) Within(steps int) []int {
	if s.tree == nil {
		return nil
	}
	return s.tree.within(s.node, s.Below, steps)
}

// String names the side for a message.
func (s Side) String() string {
	if s.tree == nil {
		return "no side"
	}
	if s.Below {
		return "the side below " + s.tree.place(s.node)
	}
	return "the side above " + s.tree.place(s.node)
}

// sideFunctions are the functions of one side of an edge.
type sideFunctions struct {
	columns []int // that they read
	size    int
	// eval stores their values on a batch, as rows × size.
	eval func(dst matrix, rows *batch, work *workspace) error
}

// A treeSketch is a sketch that also works on a tree.
type treeSketch interface {
	onSide(side Side) (sideFunctions, error)
}

func functionsOn(sketch Sketch, side Side) (sideFunctions, error) {
	if vouched, ok := sketch.(recursiveSketch); ok {
		sketch = vouched.Sketch
	}
	if sketch, ok := orDefault(sketch).(treeSketch); ok {
		return sketch.onSide(side)
	}
	return sideFunctions{}, fmt.Errorf("%w: a %s sketch does not work on a tree; use Markov, Cluster or FromSides", ErrSketch, sketch.describe().Kind)
}

// oneFunction is the function 1, which is all there is above the root.
var oneFunction = sideFunctions{size: 1, eval: func(dst matrix, _ *batch, _ *workspace) error {
	for row := range dst.Rows {
		dst.Row(row)[0] = 1
	}
	return nil
}}

func (m Markov) onSide(side Side) (sideFunctions, error) {
	if err := m.check(); err != nil {
		return sideFunctions{}, err
	}
	var columns []int
	if side.Below {
		// A path is then indexed as a chain is.
		columns = side.Within(m.describe().Left)
		slices.Reverse(columns)
	} else {
		columns = side.Within(m.describe().Right)
	}
	size := 1.0
	for _, column := range columns {
		size *= float64(side.Sites[column].Size)
	}
	if size > maxFunctions {
		return sideFunctions{}, errTooMany(side.String())
	}
	return sideFunctions{columns, int(size), func(dst matrix, rows *batch, work *workspace) error {
		for row := range dst.Rows {
			products := append(dst.Row(row)[:0], 1)
			for _, column := range columns {
				products = timesEach(products, rows.basisAt(row, column, side.Sites[column].Size, &work.partial))
			}
		}
		return nil
	}}, nil
}

// timesEach replaces values, within their capacity, by their products with each factor.
// The factor's index runs fastest.
func timesEach(values, factors []float64) []float64 {
	products := values[:len(values)*len(factors)]
	for i, value := range slices.Backward(values) {
		floats.ScaleTo(products[i*len(factors):][:len(factors)], value, factors)
	}
	return products
}

func (c Cluster) onSide(side Side) (sideFunctions, error) {
	if err := c.check(); err != nil {
		return sideFunctions{}, err
	}
	columns := side.Within(c.describe().Width)
	degree := min(c.describe().Degree, len(columns))
	byDegree := make([]float64, degree+1) // how many products there are of each degree
	byDegree[0] = 1
	for _, column := range columns {
		for i := degree; i > 0; i-- {
			byDegree[i] += byDegree[i-1] * float64(side.Sites[column].Size-1)
		}
	}
	if floats.Sum(byDegree) > maxFunctions {
		return sideFunctions{}, errTooMany(side.String())
	}
	return sideFunctions{columns, int(floats.Sum(byDegree)), func(dst matrix, rows *batch, work *workspace) error {
		oneFunction.eval(dst, rows, work)
		degrees := append(work.used[:0], 0) // of the products so far
		for _, column := range columns {
			before := len(degrees)
			for _, contrast := range side.tree.contrasts[column]() {
				values := work.product.matrix(1, dst.Rows).Data
				for row := range values {
					values[row] = floats.Dot(contrast, rows.basisAt(row, column, side.Sites[column].Size, &work.partial)[:len(contrast)])
				}
				for from, own := range degrees[:before] {
					if own == degree {
						continue
					}
					for row, value := range values {
						products := dst.Data[row*dst.RowStride:]
						products[len(degrees)] = value * products[from]
					}
					degrees = append(degrees, own+1)
				}
			}
		}
		work.used = degrees
		return nil
	}}, nil
}

func (c concat) onSide(side Side) (sideFunctions, error) {
	if len(c) == 0 {
		return sideFunctions{}, errNoParts
	}
	parts, whole := make([]sideFunctions, len(c)), sideFunctions{}
	for i, sketch := range c {
		var err error
		if parts[i], err = functionsOn(sketch, side); err != nil {
			return whole, err
		}
		whole.columns, whole.size = append(whole.columns, parts[i].columns...), whole.size+parts[i].size
	}
	whole.eval = func(dst matrix, rows *batch, work *workspace) error {
		first := 0
		for _, part := range parts {
			if err := part.eval(dst.Slice(0, dst.Rows, first, first+part.size), rows, work); err != nil {
				return err
			}
			first += part.size
		}
		return nil
	}
	return whole, nil
}

func (p pair) onSide(side Side) (sideFunctions, error) {
	if side.Below {
		return functionsOn(p.left, side)
	}
	return functionsOn(p.right, side)
}

type sideSketch struct{ sides Sides }

func (s sideSketch) describe() description { return describeCustom(s.sides) }

func (sideSketch) families(side) ([]family, error) {
	return nil, fmt.Errorf("%w: a sketch from FromSides needs a tree; use TTNS or OnTree", ErrSketch)
}

// onSide learns the size from a row of the least values.
func (s sideSketch) onSide(side Side) (sideFunctions, error) {
	if s.sides == nil {
		return sideFunctions{}, fmt.Errorf("%w: the Sides are nil", ErrSketch)
	}
	columns, values := s.sides.Functions(side)
	if values == nil {
		return sideFunctions{}, fmt.Errorf("%v: %w: its function is nil", side, ErrSketch)
	}
	columns, least := slices.Clone(columns), make([]float64, len(columns))
	for i, column := range columns {
		if column < 0 || column >= len(side.Sites) {
			return sideFunctions{}, fmt.Errorf("%v: %w: it reads the column index %d, which is not from 0 to %d", side, ErrSketch, column, len(side.Sites)-1)
		}
		if !side.tree.holds(side.node, side.Below, column) {
			return sideFunctions{}, fmt.Errorf("%v: %w: it reads %q, which is on the other side", side, ErrSketch, side.Sites[column].Variable.Name)
		}
		least[i], _ = side.Sites[column].Basis.Domain()
	}
	size := len(values(nil, least))
	if size == 0 {
		return sideFunctions{}, fmt.Errorf("%v: %w: it gives no values", side, tensor.ErrShape)
	}
	return sideFunctions{columns, size, func(dst matrix, rows *batch, work *workspace) error {
		cells := work.partial.matrix(1, len(columns)).Data
		for row := range dst.Rows {
			for i, column := range columns {
				cells[i] = rows.cells.Row(row)[column]
			}
			out := dst.Row(row)
			got := values(out[:0:size], cells)
			if len(got) != size {
				return fmt.Errorf("%v: %w: it gives %d values for row %d, and %d for another", side, tensor.ErrShape, len(got), rows.number(row), size)
			}
			if copy(out, got); !allFinite(out) {
				return fmt.Errorf("%v: %w: it gives NaN or an infinity for row %d", side, tensor.ErrNotFinite, rows.number(row))
			}
		}
		return nil
	}}, nil
}
