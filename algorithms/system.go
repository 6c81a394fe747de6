package algorithms

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/contract"
	"github.com/tensorail/tensorail/internal/parallel"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sketching"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

// System is the core-determining equations G_0 = B_0 and A_{k-1} G_k = B_k. On a tree
// each child of a node has its matrix, which acts on that child's axis of the core.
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

// formEither is the third step of TTNS: FormRecursive where the moments have steps, as it
// divides by no singular value, and otherwise FormGeneral.
func (t *Trimmed) formEither(ctx context.Context) (*System, error) {
	if system, err := t.FormRecursive(ctx); !errors.Is(err, sketching.ErrSketch) {
		return system, err
	}
	return t.FormGeneral(ctx)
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
// A tree needs [System.SolveNetwork].
func (s *System) Solve(ctx context.Context) (*tt.Train[float64], Diagnostics, error) {
	cores, diagnostics, err := s.solveCores(ctx)
	if err != nil {
		return nil, Diagnostics{}, err
	}
	if s.trimmed.onTree {
		return nil, Diagnostics{}, errOnTree
	}
	train, err := tt.New(cores, s.trimmed.moments.LogScale())
	if err != nil {
		return nil, Diagnostics{}, err
	}
	diagnostics.Ranks = train.Ranks()
	return train, diagnostics, nil
}

var errOnTree = fmt.Errorf("%w: a sketch on a tree gives no train; use TTNS", sketching.ErrSketch)

// SolveNetwork is the last step on a tree or a chain: it finds each core on its own by
// least squares. It returns a term for [sampling.NewNetworkDensity] that has a factor for
// each node, in their order.
func (s *System) SolveNetwork(ctx context.Context) (sampling.Term, Diagnostics, error) {
	cores, diagnostics, err := s.solveCores(ctx)
	if err != nil {
		return sampling.Term{}, Diagnostics{}, err
	}
	t, prefix := s.trimmed, "bond "
	for slices.ContainsFunc(t.sites, func(variable sampling.Variable) bool { return strings.HasPrefix(variable.Name, prefix) }) {
		prefix = "_" + prefix
	}
	bondOf := func(node int) tensor.Axis { return tensor.Dim(prefix+strconv.Itoa(node), cores[node].Shape()[2]) }
	term := sampling.Term{LogScale: t.moments.LogScale(), Factors: make([]*tensor.Dense[float64], len(cores))}
	for k, node := range t.nodes {
		var axes []tensor.Axis
		for _, child := range node.Children {
			axes = append(axes, bondOf(child))
		}
		core := cores[k]
		if node.Copy {
			if core, err = sumOut(core, t.sites[k]); err != nil {
				return sampling.Term{}, Diagnostics{}, err
			}
		} else if node.Column >= 0 {
			axes = append(axes, tensor.Dim(t.sites[k].Name, t.sites[k].Size()))
		}
		if k < len(t.bonds) {
			axes = append(axes, bondOf(k))
		}
		if term.Factors[k], err = tensor.FromSlice(core.Clone().Data(), axes...); err != nil {
			return sampling.Term{}, Diagnostics{}, err
		}
	}
	return term, diagnostics, nil
}

// sumOut sums or integrates a core of coefficients over its variable.
func sumOut(core *tensor.Dense[float64], variable sampling.Variable) (*tensor.Dense[float64], error) {
	site := core.Axis(1)
	if variable.IsCategorical() {
		return core.SumOver(site.Label)
	}
	integrals, err := tensor.FromSlice(basis.Integrals(variable.Basis, math.Inf(-1), math.Inf(1)), site)
	if err != nil {
		return nil, err
	}
	return contract.Product(core, integrals)
}

// solveCores returns each node's core. Its axes are the children's bonds together, the
// coefficients, and its own bond.
func (s *System) solveCores(ctx context.Context) ([]*tensor.Dense[float64], Diagnostics, error) {
	var t *Trimmed
	if s != nil {
		t = s.trimmed
	}
	if err := t.check(); err != nil {
		return nil, Diagnostics{}, err
	}
	if len(s.Matrices) != len(t.bonds) || slices.Contains(s.Matrices, nil) {
		return nil, Diagnostics{}, fmt.Errorf("%w: the system needs a matrix for each of its %d bonds", tensor.ErrShape, len(t.bonds))
	}
	cores, bonds := make([]*tensor.Dense[float64], len(t.nodes)), slices.Clone(t.bonds)
	err := parallel.For(ctx, len(cores), func(_, k int) error {
		core, err := mapChildren(t.Cores[k], t.nodes[k].Children, s.Matrices, func(child int, matrix, target *tensor.Dense[float64]) (core *tensor.Dense[float64], err error) {
			core, bonds[child].Condition, err = solveCore(matrix, target)
			return core, err
		})
		if err == nil {
			cores[k], err = toCoefficients(core, t.sites[k])
		}
		if err != nil {
			return fmt.Errorf("site %d (%s): %w", k, t.name(k), err)
		}
		return nil
	})
	return cores, Diagnostics{
		Rows:     t.moments.Rows(),
		Sketch:   sketching.Marshal(t.moments.Sketch()),
		Bonds:    bonds,
		Warnings: slices.Concat(t.moments.Warnings(), t.warnings),
	}, err
}

// mapChildren transforms each child's share of a core's first axis with that child's matrix.
// Apply gets the matrix labelled "left" and "previous", and a tensor that has "left". It
// returns that tensor with "previous" first, and without "left".
func mapChildren(core *tensor.Dense[float64], children []int, matrices []*tensor.Dense[float64],
	apply func(child int, matrix, core *tensor.Dense[float64]) (*tensor.Dense[float64], error)) (_ *tensor.Dense[float64], err error) {
	if core, err = core.Relabel("left", "site", "bond"); err != nil {
		return nil, err
	}
	// The last child's index runs fastest. Its result goes first, so that of the first
	// child ends up before it.
	for _, child := range slices.Backward(children) {
		matrix, err := matrices[child].Relabel("left", "previous")
		if err != nil {
			return nil, err
		}
		own := matrix.Axis(0)
		if core, err = core.Split("left", tensor.Dim("others", core.Axis(0).Size/max(1, own.Size)), own); err != nil {
			return nil, err
		}
		if core, err = apply(child, matrix, core); err != nil {
			return nil, err
		}
		if core, err = core.Fuse("left", "previous", "others"); err != nil {
			return nil, err
		}
	}
	return core, nil
}

// solveCore solves A G = B and returns G with the condition number of A.
func solveCore(matrix, target *tensor.Dense[float64]) (*tensor.Dense[float64], float64, error) {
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
