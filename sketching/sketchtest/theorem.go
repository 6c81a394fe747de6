package sketchtest

import (
	"errors"
	"fmt"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/linalg"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sketching"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
	"gonum.org/v1/gonum/mat"
)

const (
	rankTolerance     = 1e-12
	recoveryTolerance = 1e-6
	reportedBonds     = 8
)

// Check returns nil if the sketch passes [CheckShapes] and recovers the train p.
// Otherwise its error has a line for each bond at which a condition fails, up to
// eight, naming the first that does.
func Check(sketch sketching.Sketch, p *tt.Train[float64]) error {
	if _, onTree := sketching.TreeOf(sketch); onTree {
		moments, err := sketching.OfTrain(p, sketch)
		if err != nil {
			return err
		}
		density, err := sampling.NewDensity(p, moments.Variables(), nil)
		if err != nil {
			return err
		}
		return CheckDensity(sketch, density)
	}
	return check(sketch, p, func(sketch sketching.Sketch) (*sketching.Moments, error) { return sketching.OfTrain(p, sketch) })
}

// CheckDensity returns nil if the sketch passes [CheckShapes] and recovers a density,
// whose variables may be continuous, from its exact moments. Otherwise its error names the
// bonds at which a condition fails.
func CheckDensity(sketch sketching.Sketch, density *sampling.Density) error {
	if density == nil {
		return fmt.Errorf("%w: the density is nil", sampling.ErrEmpty)
	}
	if tree, onTree := sketching.TreeOf(sketch); onTree {
		return checkTree(tree, sketch, density)
	}
	density, err := density.ToTrain(0)
	if err != nil {
		return err
	}
	return check(sketch, density.Train(), func(sketch sketching.Sketch) (*sketching.Moments, error) { return sketching.OfDensity(density, sketch) })
}

func check(sketch sketching.Sketch, p *tt.Train[float64], apply func(sketching.Sketch) (*sketching.Moments, error)) error {
	moments, err := apply(sketch)
	if err != nil {
		return err
	}
	if err := checkShapes(sketch, moments.Variables(), moments.Order()); err != nil {
		return err
	}
	minimal, _, err := p.Round(tensor.Truncation{Tol: rankTolerance})
	if err != nil {
		return err
	}
	// The train's own orthonormal cores lose nothing as a left sketch, so its bonds
	// have the ranks of the unfoldings that only the right functions have reduced.
	oneSided, err := apply(sketching.Pair(sketching.FromCores(ownCores{minimal}), sketch))
	if err != nil {
		return err
	}
	var failures []error
	systems := make([]system, p.Len()-1)
	for bond, rank := range minimal.Ranks() {
		if systems[bond], err = checkBond(moments, oneSided, bond, rank); err != nil {
			failures = append(failures, fmt.Errorf("bond %d: %w", bond, err))
		}
	}
	if failures != nil {
		return joinBonds(failures)
	}
	return checkRecovery(moments, systems, p)
}

// joinBonds joins the failures of the first few bonds.
func joinBonds(failures []error) error {
	if extra := len(failures) - reportedBonds; extra > 0 {
		failures = append(failures[:reportedBonds], fmt.Errorf("and %d more bonds", extra))
	}
	return errors.Join(failures...)
}

// ownCores are the left cores of a sketch whose right ones are never asked for.
type ownCores struct{ train *tt.Train[float64] }

func (o ownCores) LeftCore(_ []sketching.Site, site int) (tensor.Tensor[float64], error) {
	return o.train.Core(site), nil
}

func (ownCores) RightCore([]sketching.Site, int) (tensor.Tensor[float64], error) {
	return nil, errors.ErrUnsupported
}

type matrix = kernel.Matrix[float64]

// A system is the trimmed core B_k of a bond, and the matrix A_k formed from it.
type system struct{ trimmed, formed matrix }

// unfold views a tensor as a matrix whose columns are its last axis.
func unfold(t *tensor.Dense[float64]) matrix {
	columns := t.Axis(t.Order() - 1).Size
	return kernel.RowMajor(t.Data(), t.Len()/columns, columns)
}

func checkBond(moments, oneSided *sketching.Moments, bond, rank int) (system, error) {
	require := func(m matrix, failure error, subject string) error {
		found, err := rankOf(m)
		if err != nil || found >= rank {
			return err
		}
		return fmt.Errorf("%w: %s %d of the %d directions", failure, subject, found, rank)
	}
	reduced, err := oneSided.Bond(bond)
	if err != nil {
		return system{}, err
	}
	if err := require(unfold(reduced), ErrColumnSpace, "the right functions keep"); err != nil {
		return system{}, err
	}
	core := unfold(moments.Core(bond))
	if err := require(core, ErrRowSpace, "the site and the left functions before it keep"); err != nil {
		return system{}, err
	}
	u, singular, vh, err := linalg.TruncatedSVD(core, func([]float64) int { return rank })
	if err != nil {
		return system{}, err
	}
	means, err := moments.Bond(bond)
	if err != nil {
		return system{}, err
	}
	formed := kernel.RowMajor(make([]float64, unfold(means).Rows*rank), unfold(means).Rows, rank)
	kernel.Gemm(1, unfold(means), vh.Transpose(), 0, formed)
	// Dividing by the singular values keeps the rank, and would magnify rounding error.
	if err := require(formed, ErrSystemRank, "the left functions keep"); err != nil {
		return system{}, err
	}
	for i := range formed.Data {
		formed.Data[i] /= singular[i%rank]
	}
	return system{u, formed}, nil
}

// checkRecovery solves the systems, and compares the result with p. Both are left
// as integrals against the basis functions.
func checkRecovery(moments *sketching.Moments, systems []system, p *tt.Train[float64]) error {
	vars, order := moments.Variables(), moments.Order()
	cores := make([]*tensor.Dense[float64], p.Len())
	for site, size := range p.Sizes() {
		solution, err := unfold(moments.Core(site)), error(nil)
		if site < len(systems) {
			solution = systems[site].trimmed
		}
		left, right := 1, solution.Cols
		if site > 0 {
			formed := systems[site-1].formed
			if solution, _, err = linalg.LeastSquares(formed, kernel.RowMajor(solution.Data, formed.Rows, size*right)); err != nil {
				return err
			}
			left = formed.Cols
		}
		if cores[site], err = tensor.FromSlice(solution.Data, tensor.Dim("left", left), tensor.Dim("site", size), tensor.Dim("right", right)); err != nil {
			return err
		}
		if variable := vars[order[site]]; !variable.IsCategorical() {
			gram, err := tensor.FromSlice(mat.DenseCopyOf(basis.Gram(variable.Basis)).RawMatrix().Data, tensor.Dim("row", size), tensor.Dim("column", size))
			if err != nil {
				return err
			}
			if p, err = p.ApplyMatrix(site, gram); err != nil {
				return err
			}
		}
	}
	recovered, err := tt.New(cores, moments.LogScale())
	if err != nil {
		return err
	}
	miss, err := tt.RelativeDistance(recovered, p)
	if err == nil && !(miss <= recoveryTolerance) {
		return fmt.Errorf("%w: the relative error is %.2g, so the systems are ill-conditioned", ErrRecovery, miss)
	}
	return err
}
