package ops_test

import (
	"errors"
	"math/cmplx"
	"strings"
	"testing"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
	"github.com/tensorail/tensorail/tt/ops"
)

func testMeasurements[T tensor.Scalar](t *testing.T) {
	spin, e := ops.Spin(2), ops.Electron()
	mixed := []ops.Site{e.Site, spin.Site, e.Site, ops.Fermion().Site, e.Site}
	for name, c := range map[string]struct {
		chain   []ops.Site
		a, b    *ops.Matrix
		fermion bool
		sites   []int
	}{
		"YY":        {spin.Repeat(4), spin.Y, spin.Y, false, nil},
		"Plus Z":    {spin.Repeat(4), spin.Plus, spin.Z, false, []int{3, 0, 3, 2}},
		"hops":      {mixed, e.Up.Create, e.Down.Annihilate, true, []int{4, 0, 2}},
		"pairs":     {mixed, e.Down.Create, e.Down.Create, true, []int{0, 2, 4}},
		"spin flip": {mixed, e.Plus, e.Minus, false, []int{2, 4}},
	} {
		var sizes, all []int
		for k, site := range c.chain {
			sizes, all = append(sizes, site.Size), append(all, k)
		}
		x := must(must(tt.Random[T](nil, sizes, 3)).Scale(7))
		state := must(tensor.Convert[complex128](must(x.Dense()))).Data()
		check := func(got T, image []complex128) {
			var want complex128
			for at, amplitude := range state {
				want += cmplx.Conj(amplitude) * image[at] / complex(x.Norm()*x.Norm(), 0)
			}
			if !(cmplx.Abs(kernel.ToComplex(got)-want) < 50*scale.Epsilon[T]()) {
				t.Errorf("%s: %v, want %v", name, got, want)
			}
		}
		product := c.a.Times(c.b)
		table, values := must(ops.Correlations(must(x.ScaleLog(1e4)), c.chain, c.a, c.b, c.sites...)), must(ops.Values(x, c.chain, product, c.sites...))
		if c.sites == nil {
			c.sites = all
		}
		for row, i := range c.sites {
			check(values[row], act(c.chain, placed{i, product, false}, state))
			for column, j := range c.sites {
				check(table[row][column], act(c.chain, placed{i, c.a, c.fermion}, act(c.chain, placed{j, c.b, c.fermion}, state)))
			}
		}
	}
}

func TestMeasurementsMatchDense(t *testing.T) {
	t.Run("float32", testMeasurements[float32])
	t.Run("float64", testMeasurements[float64])
	t.Run("complex64", testMeasurements[complex64])
	t.Run("complex128", testMeasurements[complex128])
}

func TestBadMeasurementsAreNamed(t *testing.T) {
	f, spin, x := ops.Fermion(), ops.Spin(2), must(tt.Constant(1.0, 2, 2))
	failure := func(_ any, err error) error { return err }
	for text, c := range map[string]struct{ err, want error }{
		"factors is 1":  {failure(ops.Values(x, f.Repeat(2), f.Create)), ops.ErrParity},
		"must be even":  {failure(ops.Correlations(x, f.Repeat(2), f.Number, f.Annihilate)), ops.ErrParity},
		"no odd levels": {failure(ops.Correlations(x, spin.Repeat(2), f.Create, f.Annihilate)), ops.ErrParity},
		"complex":       {failure(ops.Correlations(x, spin.Repeat(2), spin.X, spin.Y)), tensor.ErrConversion},
		"3 sites":       {failure(ops.Values(x, spin.Repeat(3), spin.Z)), tensor.ErrShape},
		"3 levels":      {failure(ops.Values(x, ops.Sites(2, 3), spin.Z)), tensor.ErrShape},
		"sites 0 to 1":  {failure(ops.Values(x, spin.Repeat(2), spin.Z, 2)), tensor.ErrShape},
		"nil":           {failure(ops.Correlations(x, spin.Repeat(2), spin.Z, nil)), tensor.ErrShape},
		"zero":          {failure(ops.Values(must(x.Scale(0)), spin.Repeat(2), spin.Z)), tensor.ErrNotFinite},
	} {
		if !errors.Is(c.err, c.want) || !strings.Contains(c.err.Error(), text) {
			t.Errorf("got %v, want %v with %q", c.err, c.want, text)
		}
	}
}

func TestCorrelationsWithAZeroMatrixAreReal(t *testing.T) {
	pauli := ops.Pauli()
	x := must(tt.RankOne([]float64{1, 2}, []float64{3, 4}))
	table, err := ops.Correlations(x, pauli.Repeat(2), pauli.Z.Scale(0), pauli.Z)
	if err != nil || table[0][1] != 0 || table[1][0] != 0 {
		t.Errorf("got %v and the error %v, want zeros", table, err)
	}
}
