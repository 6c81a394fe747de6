package algorithms

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensorail/tensorail/contract"
	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/linalg"
	"github.com/tensorail/tensorail/internal/parallel"
	"github.com/tensorail/tensorail/sketching"
	"github.com/tensorail/tensorail/tensor"
)

const (
	// ridge, times the sum of the functions' mean squares, keeps whitening from
	// magnifying the cells that hold a thousandth of the rows or less.
	ridge = 1e-3
	// An open rank keeps at most mostDirections, the constant included, and none with
	// a correlation below leastCorrelation: more only slow the queries.
	mostDirections, leastCorrelation = 24, 0.01
	// leastKept is the share of a direction that shrinkage must leave for it to stay.
	leastKept = 1e-3
)

// A canonical is the trimming step under shrinkage. It is the moments in the canonical
// functions of each bond, in which mean(S Tᵀ) is diagonal: 1, and then the correlations.
type canonical struct {
	// trimmed has cores whose left functions are canonical too.
	trimmed *Trimmed
	// exact counts each bond's leading directions that are never damped: the constant,
	// and between the copies of a hub the hub's own.
	exact []int
}

func canonicalOf(ctx context.Context, moments *sketching.Moments, ranks []int) (*canonical, error) {
	t, wanted, err := newTrimmed(moments, ranks)
	if err != nil {
		return nil, err
	}
	if moments.Rows() == 0 {
		return nil, fmt.Errorf("%w: shrinkage is for samples, and exact moments have no noise to damp", ErrOption)
	}
	c, lefts := &canonical{t, make([]int, len(t.bonds))}, make([]*tensor.Dense[float64], len(t.bonds))
	err = parallel.For(ctx, len(t.bonds), func(_, bond int) (err error) {
		if lefts[bond], err = c.correlate(bond, wanted[bond]); err != nil {
			return fmt.Errorf("bond %d: %w", bond, err)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	err = parallel.For(ctx, len(t.nodes), func(_, k int) (err error) {
		core := moments.Core(k)
		if k < len(t.bonds) {
			if core, err = contract.Product(core, t.gauges[k]); err != nil {
				return err
			}
		}
		t.Cores[k], err = mapChildren(core, t.nodes[k].Children, lefts, func(_ int, left, core *tensor.Dense[float64]) (*tensor.Dense[float64], error) {
			return contract.Product(left, core)
		})
		return err
	})
	for bond, found := range t.bonds {
		if found.Supported < wanted[bond] && t.warnings == nil {
			t.warnings = t.rankWarnings(wanted)
		}
	}
	return c, err
}

// correlate finds a bond's canonical functions. It stores the right ones as its gauge, and
// returns the left ones, labelled "next" and "bond".
func (c *canonical) correlate(bond, rank int) (*tensor.Dense[float64], error) {
	t := c.trimmed
	leftGram, rightGram, err := t.moments.Grams(bond)
	if err != nil {
		return nil, err
	}
	across, err := t.moments.Bond(bond)
	if err != nil {
		return nil, err
	}
	left, right := newWhitener(leftGram), newWhitener(rightGram)
	var covariance mat.Dense
	covariance.RankOne(mat.NewDense(len(leftGram.Constant), len(rightGram.Constant), across.Data()), -1, left.means, right.means)
	if err := left.whiten(&covariance, false); err != nil {
		return nil, err
	}
	white := mat.DenseCopyOf(covariance.T())
	if err := right.whiten(white, false); err != nil {
		return nil, err
	}
	raw := white.RawMatrix()
	u, correlations, vh, err := linalg.SVD(kernel.RowMajor(raw.Data, raw.Rows, raw.Cols).Transpose())
	if err != nil {
		return nil, err
	}
	if c.exact[bond] = 1; t.nodes[bond].Copy {
		c.exact[bond] = t.sites[bond].Size()
	}
	least := 1e-10 // rounding error
	if rank == 0 {
		rank, least = max(mostDirections, c.exact[bond]), leastCorrelation
	}
	singular, kept := slices.Concat([]float64{1}, correlations), 1
	for kept < min(rank, len(singular)) && singular[kept] > least {
		kept++
	}
	t.bonds[bond] = Bond{Singular: singular[:len(correlations)], Supported: kept}
	if t.gauges[bond], err = right.functions(vh.Transpose(), kept, "right"); err != nil {
		return nil, err
	}
	return left.functions(u, kept, "next")
}

// system returns the equations whose solution inverts each correlation σ as σ/(σ²+τ²).
func (c *canonical) system(tau float64) (_ *System, err error) {
	t := *c.trimmed
	t.Cores = slices.Clone(t.Cores)
	system := &System{Matrices: make([]*tensor.Dense[float64], len(t.bonds)), trimmed: &t}
	for bond, found := range t.bonds {
		var diagonal []float64
		for i, sigma := range found.Singular[:found.Supported] {
			damped := sigma
			if i >= c.exact[bond] {
				damped += tau * tau / sigma
			}
			if sigma < leastKept*damped {
				break
			}
			diagonal = append(diagonal, damped)
		}
		if system.Matrices[bond], err = tensor.Zeros[float64](tensor.Dim("next", found.Supported), tensor.Dim("bond", len(diagonal))); err != nil {
			return nil, err
		}
		for i, value := range diagonal {
			system.Matrices[bond].Set(value, i, i)
		}
		leading, err := t.Cores[bond].Slice("bond", 0, len(diagonal))
		if err != nil {
			return nil, err
		}
		t.Cores[bond] = leading.Clone()
	}
	return system, nil
}

// A whitener makes the functions of one side orthonormal on the rows, but for the ridge.
type whitener struct {
	constant, means *mat.VecDense
	// The Gram matrix with its ridge is RᵀR. Either roots holds the diagonal of R, or
	// factor all of it; neither does if the matrix is not positive definite.
	roots  []float64
	factor *mat.TriDense
}

func newWhitener(gram sketching.Gram) whitener {
	size := len(gram.Constant)
	w := whitener{constant: mat.NewVecDense(size, gram.Constant), means: mat.NewVecDense(size, nil)}
	added := ridge * mat.Trace(gram.Products)
	if _, ok := gram.Products.(mat.Diagonal); ok {
		for i, coefficient := range gram.Constant {
			w.means.SetVec(i, coefficient*gram.Products.At(i, i))
			w.roots = append(w.roots, math.Sqrt(gram.Products.At(i, i)+added))
		}
		return w
	}
	w.means.MulVec(gram.Products, w.constant)
	ridged := mat.NewSymDense(size, nil)
	ridged.CopySym(gram.Products)
	ridges := slices.Repeat([]float64{added}, size)
	if gram.Added {
		// The sketch's own functions may be far larger or smaller than 1, or all zero.
		own := mat.Trace(ridged.SliceSym(1, size))
		ridges = slices.Repeat([]float64{ridge * cmp.Or(own, 1)}, size)
		ridges[0] = ridge
	}
	for i, added := range ridges {
		ridged.SetSym(i, i, ridged.At(i, i)+added)
	}
	if cholesky := new(mat.Cholesky); cholesky.Factorize(ridged) {
		w.factor = new(mat.TriDense)
		cholesky.UTo(w.factor)
	}
	return w
}

// whiten multiplies m in place by R⁻ᵀ, which takes means of the functions to those of the
// white ones, or if back is set by R⁻¹, which takes coefficients the other way.
func (w whitener) whiten(m *mat.Dense, back bool) error {
	if w.factor != nil {
		return w.factor.SolveTo(m, !back, m)
	}
	if w.roots == nil {
		return fmt.Errorf("%w: the products of its functions are beyond the range of float64; change the units", ErrDegenerate)
	}
	for i, root := range w.roots {
		floats.Scale(1/root, m.RawRowView(i))
	}
	return nil
}

// functions returns the coefficients of so many: the constant, and then the leading white
// directions, centred. Its labels are the given one and "bond".
func (w whitener) functions(directions kernel.Matrix[float64], count int, label string) (*tensor.Dense[float64], error) {
	coefficients := mat.NewDense(directions.Rows, count, nil)
	for i := range directions.Rows {
		for j := range count - 1 {
			coefficients.Set(i, j+1, directions.Data[i*directions.RowStride+j*directions.ColStride])
		}
	}
	if err := w.whiten(coefficients, true); err != nil {
		return nil, err
	}
	var means mat.VecDense
	means.MulVec(coefficients.T(), w.means)
	coefficients.RankOne(coefficients, -1, w.constant, &means)
	coefficients.SetCol(0, w.constant.RawVector().Data)
	return tensor.FromMatrix(coefficients, label, "bond")
}
