// Package sketchtest checks sketches, as testing/fstest does file systems.
//
// [Check] and [CheckDensity] tell whether a sketch recovers a given function from
// its exact moments. By the theorem of Hur, Hoskins, Lindsey, Stoudenmire and Khoo
// it does if three conditions hold at each bond, where the function has rank r:
//
//   - (i) the right functions keep the column space of the unfolding;
//   - (ii) the left functions then keep its row space;
//   - (iii) the matrix of the bond's system has rank r.
//
// A sketch from [sketching.OnTree] has the same conditions at each edge, with the side
// below as the left.
//
// Ranks are numerical: singular values below 1e-12 of the largest count as zero.
package sketchtest

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/linalg"
	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sketching"
	"gonum.org/v1/gonum/floats"
)

// What a check can find, besides the errors of package sketching.
var (
	// ErrRepeat reports a sketch that gives different values for the same rows.
	ErrRepeat = errors.New("the sketch does not repeat")
	// ErrRecursion reports left functions that no core makes from those before.
	ErrRecursion = errors.New("the sketch is not recursive")
	// ErrColumnSpace reports that condition (i) fails: look to the right functions.
	ErrColumnSpace = errors.New("condition (i) fails")
	// ErrRowSpace reports that condition (ii) fails: look to the left functions of
	// the bond before.
	ErrRowSpace = errors.New("condition (ii) fails")
	// ErrSystemRank reports that condition (iii) fails: look to the bond's own left
	// functions.
	ErrSystemRank = errors.New("condition (iii) fails")
	// ErrRecovery reports that the conditions hold so narrowly that rounding error
	// spoils the result.
	ErrRecovery = errors.New("the function is not recovered")
)

// CheckShapes applies a sketch twice to random rows of the variables. It reports
// a wrong size, a value that is not finite, or a difference between the two runs.
func CheckShapes(sketch sketching.Sketch, vars []sampling.Variable) error {
	return checkShapes(sketch, vars, nil)
}

func checkShapes(sketch sketching.Sketch, vars []sampling.Variable, order []int) error {
	const rows = 256
	var runs [2]*sketching.Moments
	for run := range runs {
		var err error
		if runs[run], err = ofRandomRows(sketch, vars, order, rows, 0); err != nil {
			return err
		}
	}
	for site := range runs[0].Len() {
		if !slices.Equal(runs[0].Core(site).Data(), runs[1].Core(site).Data()) {
			return fmt.Errorf("site %d: %w: it must be the same at every call, so draw random numbers from a fixed seed", site, ErrRepeat)
		}
	}
	return nil
}

// ofRandomRows returns the moments of rows that are uniform in their domains.
func ofRandomRows(sketch sketching.Sketch, vars []sampling.Variable, order []int, rows int, seed uint64) (*sketching.Moments, error) {
	sums, err := sketching.NewAccumulator(vars, sketch, order...)
	if err != nil {
		return nil, err
	}
	random, block := rand.New(rand.NewPCG(seed, 1)), &sampling.Block{Rows: rows, Cols: len(vars)}
	for range rows {
		for _, variable := range vars {
			cell := float64(random.IntN(variable.Size()))
			if !variable.IsCategorical() {
				low, high := variable.Basis.Domain()
				cell = min(low+(high-low)*random.Float64(), high)
			}
			block.Values = append(block.Values, cell)
		}
	}
	if err := sums.Add(block); err != nil {
		return nil, err
	}
	return sums.Moments()
}

// CheckRecursion reports the first bond whose left functions are not, on random
// rows, combinations of products of the previous bond's and the site's basis
// functions. A [sketching.Recursive] sketch passes by construction. Any other that
// passes can be written as cores, and then serves TT-RS.
func CheckRecursion(sketch sketching.Sketch, vars []sampling.Variable) error {
	if _, onTree := sketching.TreeOf(sketch); onTree {
		return fmt.Errorf("%w: a sketch on a tree need not be recursive", sketching.ErrSketch)
	}
	shapes, err := ofRandomRows(sketch, vars, nil, 1, 0)
	if err != nil {
		return err
	}
	// With more rows than products, a fit that is exact is no accident.
	widest, total := 0, 0
	for site := range len(vars) - 1 {
		shape := shapes.Core(site).Shape()
		widest, total = max(widest, shape[0]*shape[1]), total+shape[0]*shape[1]
	}
	rows := 4*widest + 32
	if _, err := memory.Elements(16, rows, total); err != nil {
		return err
	}
	products, functions := make([][]float64, len(vars)-1), make([][]float64, len(vars)-1)
	for row := range rows {
		moments, err := ofRandomRows(sketch, vars, nil, 1, uint64(row))
		if err != nil {
			return err
		}
		// Of one row, the core is S_{k-1}·φ·T and the bond S_k·T. Any T that is
		// not zero will do.
		for bond := range products {
			means, err := moments.Bond(bond)
			if err != nil {
				return err
			}
			core, right := moments.Core(bond).Data(), means.Shape()[1]
			column := largestAt(slices.Concat(core, means.Data())) % right
			for i := column; i < len(core); i += right {
				products[bond] = append(products[bond], core[i])
			}
			for i := column; i < means.Len(); i += right {
				functions[bond] = append(functions[bond], means.Data()[i])
			}
		}
	}
	for bond := range products {
		given := kernel.RowMajor(products[bond], rows, len(products[bond])/rows)
		wanted := kernel.RowMajor(functions[bond], rows, len(functions[bond])/rows)
		step, _, err := linalg.LeastSquares(given, wanted)
		if err != nil {
			return err
		}
		norm := floats.Norm(wanted.Data, 2)
		kernel.Gemm(-1, given, step, 1, wanted)
		if miss := floats.Norm(wanted.Data, 2); miss > recoveryTolerance*norm {
			return fmt.Errorf("bond %d: %w: the best core misses its left functions by %.2g%%", bond, ErrRecursion, 100*miss/norm)
		}
	}
	return nil
}

func largestAt(values []float64) (index int) {
	for i, value := range values {
		if math.Abs(value) > math.Abs(values[index]) {
			index = i
		}
	}
	return index
}
