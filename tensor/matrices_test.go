package tensor

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"
)

func TestDiagonalAndIdentity(t *testing.T) {
	axes := []Axis{Dim("a", 2), Dim("b", 2), Dim("c", 2)}
	if got := must(Diagonal([]float32{3, 4}, "a", "b", "c")); !slices.Equal(got.Axes(), axes) || !slices.Equal(got.Data(), []float32{3, 0, 0, 0, 0, 0, 0, 4}) {
		t.Errorf("got %v", got)
	}
	if got := must(Identity[complex128](2, "a", "b")); !slices.Equal(got.Data(), []complex128{1, 0, 0, 1}) {
		t.Errorf("got %v", got)
	}
	wantError(t, errorOf(Identity[float64](2, "a", "a")), ErrLabel, `"a"`)
	wantError(t, errorOf(Identity[float64](2)), ErrLabel, "at least one")
	wantError(t, errorOf(Identity[float64](-1, "a")), ErrShape, "-1")
}

func TestExpOfClosedForms(t *testing.T) {
	sin, cos := math.Sincos(40)
	for name, c := range map[string][2][]float64{
		"zero":      {{0, 0, 0, 0}, {1, 0, 0, 1}},
		"tiny":      {{0, 1e-300, 0, 0}, {1, 1e-300, 0, 1}},
		"rotation":  {{0, -40, 40, 0}, {cos, -sin, sin, cos}},
		"defective": {{-30, 5, 0, -30}, {math.Exp(-30), 5 * math.Exp(-30), 0, math.Exp(-30)}},
		"vanishing": {{-1e300, 0, 0, 0}, {0, 0, 0, 1}},
	} {
		for at, got := range must(Exp(must(FromSlice(c[0], Dim("row", 2), Dim("column", 2))), []string{"row"})).Data() {
			if want := c[1][at]; !(math.Abs(got-want) <= 1e-13*math.Abs(want)) {
				t.Errorf("%s: entry %d is %g, want %g", name, at, got, want)
			}
		}
	}
	wantError(t, errorOf(Exp(must(Diagonal([]float32{100}, "a", "b")), []string{"a"})), ErrNotFinite, "overflows")
	wantError(t, errorOf(Exp(must(Diagonal([]float64{math.NaN()}, "a", "b")), []string{"a"})), ErrNotFinite, "NaN")
	wantError(t, errorOf(Exp(must(Zeros[float64](Dim("a", 2), Dim("b", 3))), []string{"a"})), ErrShape, "differ in size")
}

func TestExpAgreesWithAscendingEigenvalues(t *testing.T) {
	rows := []string{"i", "j"}
	a := must(Random[complex128](nil, Dim("i", 2), Dim("i'", 2), Dim("j", 3), Dim("j'", 3)))
	h := must(a.Add(must(a.Conj().Relabel("i'", "i", "j'", "j"))))
	factors := must(Eigh(h, rows, Truncation{})).Ascending()
	if !slices.IsSorted(factors.Values) || factors.Values[0] >= 0 {
		t.Fatalf("values %v", factors.Values)
	}
	phases := must(FromFunc(func(index []int) complex128 { return cmplx.Rect(1, factors.Values[index[0]]) }, Dim(factors.Bond, 6)))
	want := product(must(factors.U.Mul(phases)), must(factors.U.Conj().Relabel("i'", "j'", factors.Bond)), factors.Bond)
	got := must(Exp(h.Scale(1i), rows))
	if distance := must(got.Distance(want)); distance > 1e-13 || !slices.Equal(got.Axes(), h.Axes()) {
		t.Errorf("axes %v, off by %g", got.Axes(), distance)
	}
}
