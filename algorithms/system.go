package algorithms

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/contract"
	"github.com/tensorail/tensorail/internal/parallel"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sketching"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

// System is the core-determining equations G_0 = B_0 and A_{k-1} G_k = B_k.
type System struct {
	// Matrices holds A_k for each inner bond, labelled "next" and "bond". They
	// may be replaced before Solve, as by regularised ones.
	Matrices []*tensor.Dense[float64]

	trimmed *Trimmed
}

// FormRecursive is the third step of TT-RS: A_k is the left sketch's step s_k
// contracted with B_k. It is an error if the sketch is not recursive.
func (t *Trimmed) FormRecursive(ctx context.Context) (*System, error) {
	return t.form(ctx, func(bond int) (*tensor.Dense[float64], error) {
		step, err := t.moments.Step(bond)
		if err != nil {
			return nil, err
		}
		return contract.Product(step, t.Cores[bond])
	})
}

// FormGeneral is the third step of TT-S, for any sketch:
// A_k = mean(S_k T_{k+1}ᵀ) V_k Σ_k⁻¹.
func (t *Trimmed) FormGeneral(ctx context.Context) (*System, error) {
	return t.form(ctx, func(bond int) (*tensor.Dense[float64], error) {
		across, err := t.moments.Bond(bond)
		if err != nil {
			return nil, err
		}
		return contract.Product(across, t.gauges[bond])
	})
}

func (t *Trimmed) form(ctx context.Context, matrix func(bond int) (*tensor.Dense[float64], error)) (*System, error) {
	if err := t.check(); err != nil {
		return nil, err
	}
	system := &System{Matrices: make([]*tensor.Dense[float64], len(t.bonds)), trimmed: t}
	err := parallel.For(ctx, len(t.bonds), func(_, bond int) (err error) {
		if system.Matrices[bond], err = matrix(bond); err != nil {
			return fmt.Errorf("bond %d: %w", bond, err)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return system, nil
}

// Solve is the last step: it finds each core on its own by least squares. The
// train holds coefficients of the variables' bases, in chain order, and is not
// normalised. The diagnostics lack only the method's name and the mass.
func (s *System) Solve(ctx context.Context) (*tt.Train[float64], Diagnostics, error) {
	if err := s.trimmed.check(); err != nil {
		return nil, Diagnostics{}, err
	}
	if len(s.Matrices) != len(s.trimmed.bonds) || slices.Contains(s.Matrices, nil) {
		return nil, Diagnostics{}, fmt.Errorf("%w: the system needs a matrix for each of its %d bonds", tensor.ErrShape, len(s.trimmed.bonds))
	}
	moments := s.trimmed.moments
	cores, bonds := make([]*tensor.Dense[float64], moments.Len()), slices.Clone(s.trimmed.bonds)
	err := parallel.For(ctx, len(cores), func(_, site int) (err error) {
		variable, core := s.trimmed.sites[site], s.trimmed.Cores[site]
		if site > 0 {
			core, bonds[site-1].Condition, err = solveCore(s.Matrices[site-1], core)
		}
		if err == nil {
			cores[site], err = toCoefficients(core, variable)
		}
		if err != nil {
			return fmt.Errorf("site %d (%s): %w", site, variable.Name, err)
		}
		return nil
	})
	if err != nil {
		return nil, Diagnostics{}, err
	}
	train, err := tt.New(cores, moments.LogScale())
	if err != nil {
		return nil, Diagnostics{}, err
	}
	return train, Diagnostics{
		Rows:     moments.Rows(),
		Ranks:    train.Ranks(),
		Sketch:   sketching.Marshal(moments.Sketch()),
		Bonds:    bonds,
		Warnings: slices.Concat(moments.Warnings(), s.trimmed.warnings),
	}, nil
}

// solveCore solves A G = B and returns G with the condition number of A.
func solveCore(matrix, target *tensor.Dense[float64]) (*tensor.Dense[float64], float64, error) {
	matrix, err := matrix.Relabel("left", "previous")
	if err != nil {
		return nil, 0, err
	}
	core, singular, err := tensor.LeastSquares(matrix, target)
	if err != nil {
		return nil, 0, err
	}
	const vanishing = 1e-12 // a fit this much smaller than its target is rounding error
	if !(singular[0]*core.Norm() > vanishing*target.Norm()) {
		return nil, 0, fmt.Errorf("%w: what was kept here has nothing in common with the site before; raise the rank", ErrDegenerate)
	}
	return core, min(singular[0]/singular[len(singular)-1], math.MaxFloat64), nil
}

// toCoefficients turns a core's integrals against the variable's basis into
// coefficients, which differ unless the basis is orthonormal.
func toCoefficients(core *tensor.Dense[float64], variable sampling.Variable) (*tensor.Dense[float64], error) {
	switch variable.Basis.(type) {
	case nil, basis.Fourier, basis.Legendre:
		return core, nil
	}
	products, size := basis.Gram(variable.Basis), variable.Size()
	gram, err := tensor.FromFunc(func(index []int) float64 { return products.At(index[0], index[1]) },
		tensor.Dim("site", size), tensor.Dim("coefficient", size))
	if err != nil {
		return nil, err
	}
	coefficients, _, err := tensor.LeastSquares(gram, core)
	if err != nil {
		return nil, err
	}
	return coefficients.Permute(core.Labels()[0], "coefficient", "bond")
}
