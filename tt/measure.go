package tt

import (
	"fmt"
	"math"

	"github.com/tensorail/tensorail/internal/engine"
	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/linalg"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
)

// Sum returns the sum of all entries.
func (t *Train[T]) Sum() T { return t.sum().Scaled(t.factor()) }

// LogSum returns the sum of all entries as sign·exp(logAbs), so that it may be beyond
// the range of T.
func (t *Train[T]) LogSum() (logAbs float64, sign T) { return t.sum().LogAndSign(t.factor()) }

// sum and norm leave out the log scale. They cannot fail: the cores are finite, and
// no step is larger than a core.
func (t *Train[T]) sum() scale.Number[T] {
	var forSite, forSum engine.Workspace[T]
	return certain(numberOf(engine.NewSweep(t.Len(), engine.Ones[T](tensor.Dim("right", 1)), nil, func(site int, after engine.Tensor[T]) engine.Tensor[T] {
		levels := forSite.Product([]string{"left", "site"}, t.cores[site], after.Relabel("right"))
		return forSum.Product([]string{"left"}, levels, engine.Ones[T](tensor.Dim("site", t.size(site))))
	}).Backward()))
}

func (t *Train[T]) norm() scale.Number[float64] {
	signed := certain(numberOf(t.chain().triangles().Backward()))
	return scale.NumberOf(kernel.Abs(signed.Mantissa), signed.Exponent)
}

// numberOf returns the one entry of the message that ends a sweep.
func numberOf[T tensor.Scalar](message engine.Tensor[T]) (scale.Number[T], error) {
	if err := message.Err(); err != nil {
		return scale.Number[T]{}, err
	}
	return message.Number(), nil
}

// Norm returns the Frobenius norm. It comes from orthogonalisation, not from a
// dot product, so it is accurate for the difference of two close trains.
func (t *Train[T]) Norm() float64 { return t.norm().Scaled(t.factor()) }

// LogNorm returns the natural logarithm of the Frobenius norm, -Inf for a zero train.
func (t *Train[T]) LogNorm() float64 {
	logNorm, _ := t.norm().LogAndSign(t.factor())
	return logNorm
}

// Distance returns the Frobenius norm of x - y. Its error is a small multiple of
// the machine epsilon times the norms of x and y.
func Distance[T tensor.Scalar](x, y *Train[T]) (float64, error) {
	difference, err := Sub(x, y)
	if err != nil {
		return 0, err
	}
	return difference.Norm(), nil
}

// RelativeDistance returns |x - reference| / |reference| in the Frobenius norm,
// as accurately as [Distance], even if the norms are out of range. If reference
// is zero it returns +Inf, or 0 if x is zero too.
func RelativeDistance[T tensor.Scalar](x, reference *Train[T]) (float64, error) {
	difference, err := Sub(x, reference)
	if err != nil {
		return 0, err
	}
	above, below := difference.norm(), reference.norm()
	switch {
	case above.Mantissa == 0:
		return 0, nil
	case below.Mantissa == 0:
		return math.Inf(1), nil
	}
	return above.Over(below).Scaled(difference.factor().Over(reference.factor())), nil
}

// Dot returns the sum over all indices of conj(x)·y.
func Dot[T tensor.Scalar](x, y *Train[T]) (T, error) {
	product, factor, err := dot(x, y)
	return product.Scaled(factor), err
}

// LogDot returns the sum over all indices of conj(x)·y as sign·exp(logAbs), so that it
// may be beyond the range of T.
func LogDot[T tensor.Scalar](x, y *Train[T]) (logAbs float64, sign T, err error) {
	product, factor, err := dot(x, y)
	if err != nil {
		return 0, 0, err
	}
	logAbs, sign = product.LogAndSign(factor)
	return logAbs, sign, nil
}

func dot[T tensor.Scalar](x, y *Train[T]) (product scale.Number[T], factor scale.Factor, err error) {
	if err := checkAlike(x, y); err != nil {
		return product, factor, err
	}
	end := engine.Ones[T](tensor.Dim("x", 1), tensor.Dim("y", 1))
	var forHalf, forOverlap engine.Workspace[T]
	product, err = numberOf(engine.NewSweep(x.Len(), end, func(site int, overlap engine.Tensor[T]) engine.Tensor[T] {
		bra, ket := x.cores[site].Conj().Relabel("x", "site", "next x"), y.cores[site].Relabel("y", "site", "next y")
		half := forHalf.Product([]string{"x", "site", "next y"}, overlap.Relabel("x", "y"), ket)
		return forOverlap.Product([]string{"next x", "next y"}, bra, half)
	}, nil).Forward())
	return product, x.factor().Times(y.factor()), err
}

// CoreNorms returns, for each core G, the greatest spectral norm of the matrices
// G[:, i, :]. This is the core norm of the perturbation analysis in Hur et al.,
// "Generative modeling via tensor train sketching": no entry of the train
// exceeds exp(LogScale) times the product of these norms.
func (t *Train[T]) CoreNorms() ([]float64, error) {
	if err := checkMade(t); err != nil {
		return nil, err
	}
	norms := make([]float64, len(t.cores))
	for site, core := range t.cores {
		left, size, right := dimensions(core)
		wide := kernel.RowMajor(core.Values(), left, size*right)
		for level := range size {
			singular, err := linalg.SingularValues(wide.Slice(0, left, level*right, (level+1)*right))
			if err != nil {
				return nil, fmt.Errorf("core %d: %w", site, err)
			}
			norms[site] = max(norms[site], singular[0])
		}
	}
	return norms, nil
}
