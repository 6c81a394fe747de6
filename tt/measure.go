package tt

import (
	"fmt"
	"math/bits"
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/linalg"
	"github.com/tensorail/tensorail/tensor"
)

// Sum returns the sum of all entries.
func (t *Train[T]) Sum() T { return t.sum().value() }

// LogSum is [Train.Sum] as a logarithm and a sign.
func (t *Train[T]) LogSum() (logAbs float64, sign T) { return t.sum().logAndSign() }

func (t *Train[T]) sum() scaled[T] {
	exponent := 0
	total := t.chain(func(site int) core[T] {
		c := t.cores[site]
		summed, taken := c.mapped(onesRow[T](c.size))
		summed.moderate = limitsOf[T]().holds(extent(summed.data))
		exponent += taken
		return summed
	})
	total.scale.exponent += exponent
	return total
}

func onesRow[T tensor.Scalar](size int) kernel.Matrix[T] {
	return kernel.RowMajor(slices.Repeat([]T{1}, size), 1, size)
}

// mapped applies a finite (new size, size) matrix to the levels. The result is
// 2^exponent times the returned core.
func (c core[T]) mapped(m kernel.Matrix[T]) (result core[T], exponent int) {
	if !c.moderate || !limitsOf[T]().holds(extent(m.Data)) {
		// Rows that sum to less than 1 cannot overflow; a tiny core needs the
		// opposite help.
		m = packed(m)
		headroom := bits.Len(uint(c.size)) + 2
		if _, high := extent(c.data); high < powerOfTwo(-limitsOf[T]().window) {
			headroom = -limitsOf[T]().window
		}
		exponent = normalise(m.Data) + headroom
		shift(m.Data, -headroom)
	}
	result = blank[T](c.left, m.Rows, c.right)
	for a := range c.left {
		kernel.Gemm(1, m, kernel.RowMajor(c.wide().Row(a), c.size, c.right), 0, kernel.RowMajor(result.wide().Row(a), m.Rows, c.right))
	}
	return result, exponent
}

// Norm returns the Frobenius norm. It comes from orthogonalisation, not from a
// dot product, so it is accurate for the difference of two close trains.
func (t *Train[T]) Norm() float64 { return t.mustNorm().value() }

// LogNorm returns the logarithm of [Train.Norm], -Inf for a zero train.
func (t *Train[T]) LogNorm() float64 {
	logNorm, _ := t.mustNorm().logAndSign()
	return logNorm
}

func (t *Train[T]) norm() (scaled[float64], error) {
	steps, total, err := t.triangularise()
	if err != nil {
		return scaled[float64]{}, err
	}
	return scaled[float64]{kernel.Abs(steps[0].factor.Data[0]), total}, nil
}

// mustNorm cannot fail: the cores are finite, and the sweep keeps them in range.
func (t *Train[T]) mustNorm() scaled[float64] {
	norm, err := t.norm()
	if err != nil {
		panic("tt: internal error: " + err.Error())
	}
	return norm
}

// Distance returns the Frobenius norm of x - y. Its error is a small multiple of
// the machine epsilon times the norms of x and y.
func Distance[T tensor.Scalar](x, y *Train[T]) (float64, error) {
	difference, err := Sub(x, y)
	if err != nil {
		return 0, err
	}
	norm, err := difference.norm()
	return norm.value(), err
}

// RelativeDistance returns |x - reference| / |reference| in the Frobenius norm,
// as accurately as [Distance], even if the norms are out of range. If reference
// is zero it returns +Inf, or 0 if x is zero too.
func RelativeDistance[T tensor.Scalar](x, reference *Train[T]) (float64, error) {
	difference, err := Sub(x, reference)
	if err != nil {
		return 0, err
	}
	above, err := difference.norm()
	if err != nil || above.mantissa == 0 {
		return 0, err
	}
	below, err := reference.norm()
	if err != nil {
		return 0, err
	}
	return scaled[float64]{above.mantissa / below.mantissa, above.scale.over(below.scale)}.value(), nil
}

// Dot returns the sum over all indices of conj(x)·y.
func Dot[T tensor.Scalar](x, y *Train[T]) (T, error) {
	product, err := dot(x, y)
	return product.value(), err
}

// LogDot is [Dot] as a logarithm and a sign.
func LogDot[T tensor.Scalar](x, y *Train[T]) (logAbs float64, sign T, err error) {
	product, err := dot(x, y)
	if err != nil {
		return 0, 0, err
	}
	logAbs, sign = product.logAndSign()
	return logAbs, sign, nil
}

func dot[T tensor.Scalar](x, y *Train[T]) (scaled[T], error) {
	if err := checkAlike(x, y); err != nil {
		return scaled[T]{}, err
	}
	// overlap is (rank of y, rank of x), with exponents for its rows and columns.
	overlap, ofX, ofY := unit[T](), []int{0}, []int{0}
	for site := len(x.cores) - 1; site >= 0; site-- {
		var fromX, fromY core[T]
		fromX, ofX = x.cores[site].pull(ofX)
		fromY, ofY = y.cores[site].pull(ofY)
		if err := checkMemory[T](float64(fromY.left) * (float64(fromX.size*fromX.right) + float64(fromX.left))); err != nil {
			return scaled[T]{}, fmt.Errorf("site %d: %w", site, err)
		}
		overlap = multiply(adjoint(fromX.wide()).Transpose(), fromY.before(overlap).wide().Transpose())
		normaliseRows(overlap, ofX)
		overlap = packed(overlap.Transpose())
		normaliseRows(overlap, ofY)
	}
	return scaled[T]{overlap.Data[0], x.scaleAt(ofX[0]).times(y.scaleAt(ofY[0]))}, nil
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
	for site, c := range t.cores {
		for level := range c.size {
			singular, err := linalg.SingularValues(c.level(level))
			if err != nil {
				return nil, fmt.Errorf("core %d: %w", site, err)
			}
			norms[site] = max(norms[site], singular[0])
		}
	}
	return norms, nil
}
