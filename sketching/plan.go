package sketching

import "fmt"

// A planner is a sketch that has no cores and bonds, and lays out its own sums. An
// [Accumulator] checks its rows, and adds, merges and stores its arrays.
//
// Its description holds all that defines it, in Settings, and description.sketch
// rebuilds it. Its families method returns [errNoChain].
type planner interface {
	Sketch
	// plan applies the sketch to the variables, order and sites of a layout.
	plan(l *layout) (plan, error)
}

// A plan is a planner applied to variables. It is immutable.
type plan interface {
	// size returns how many arrays of sums there are, at most maxArrays, and the
	// cells of each.
	size() (arrays, cells int)
	// newSummer returns what adds rows to the arrays, which it gets from
	// Accumulator.array.
	newSummer() summer
}

// maxArrays bounds the arrays that a part may claim to have.
const maxArrays = 1 << 16

// errNoChain is the error of a sketch that was asked for the functions of a chain.
func errNoChain(sketch Sketch) error {
	return fmt.Errorf("%w: a %s sketch is not on a chain", ErrSketch, sketch.describe().Kind)
}

// planned returns the plan of a usable accumulator and its arrays, which are
// read-only, and nil where no row came. The plan is nil unless the sketch is a planner.
func (a *Accumulator) planned() (plan, [][]float64, error) {
	if err := a.filled(); err != nil {
		return nil, nil, err
	}
	return a.layout.plan, a.arrays, nil
}
