package basis

import (
	"encoding/json"
	"errors"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"
)

// powers is a user's basis: x^First, x^(First+1), ... on [1, 3].
type powers struct{ First, N int }

func (b powers) Size() int                  { return b.N }
func (b powers) Domain() (float64, float64) { return 1, 3 }
func (b powers) Eval(dst, points []float64) {
	for at := range b.N * len(points) {
		dst[at] = math.Pow(points[at%len(points)], float64(b.First+at/len(points)))
	}
}

var continuous = []Basis{
	Fourier{N: 1, Low: 0, High: 3}, Fourier{N: 8, Low: -4, High: 4}, Fourier{N: 41, Low: 1, High: 2.5},
	Legendre{N: 1, Low: 0, High: 3}, Legendre{N: 40, Low: -1, High: 5},
	Spline{N: 1, Low: 0, High: 3}, Spline{N: 3, Low: 0, High: 3}, Spline{N: 30, Low: -2, High: 3},
	Spline{N: 6, Low: 0, High: 3, Degree: 2, Knots: []float64{0.1, 1.3, 1.4}},
	powers{N: 4},
}

func at(b Basis, j int, x float64) float64 { return values(b, []float64{x})[j] }

// reference integrates f piece by piece with far more nodes than the package uses.
func reference(b Basis, low, high float64, f func(float64) float64) (sum float64) {
	breaks := Breaks(b)
	for i, end := range breaks[1:] {
		if from, to := max(low, breaks[i]), min(high, end); from < to {
			sum += quad.Fixed(f, from, to, 200, quad.Legendre{}, 0)
		}
	}
	return sum
}

func near(t *testing.T, got, want float64, format string, args ...any) {
	t.Helper()
	if !(math.Abs(got-want) <= 1e-11*max(1, math.Abs(want))) {
		t.Errorf(format+": got %.15g, want %.15g", append(args, got, want)...)
	}
}

func TestValuesMatchClosedForms(t *testing.T) {
	for _, x := range []float64{-1, -0.999, 0.3, 1, 2.9, 3} {
		for k := 1; k <= 500; k++ {
			fourier, angle := values(Fourier{N: 2*k + 1, Low: -1, High: 3}, []float64{x}), 2*math.Pi*float64(k)*(x+1)/4
			near(t, fourier[2*k-1], math.Cos(angle)/math.Sqrt2, "cosine %d at %g", k, x)
			near(t, fourier[2*k], math.Sin(angle)/math.Sqrt2, "sine %d at %g", k, x)
		}
		u := (x - 1) / 2
		near(t, at(Legendre{N: 4, Low: -1, High: 3}, 3, x), math.Sqrt(7.0/4)*(5*u*u*u-3*u)/2, "Legendre at %g", x)
		// Without inner knots the splines are the Bernstein polynomials.
		s := (x + 1) / 4
		near(t, at(Spline{N: 4, Low: -1, High: 3}, 1, x), 3*s*(1-s)*(1-s), "spline at %g", x)
	}
	want := []float64{0, 0, 0, 1.0 / 6, 4.0 / 6, 1.0 / 6, 0, 0, 0}
	if got := values(Spline{N: 9, Low: 0, High: 6}, []float64{3}); !floats.EqualApprox(got, want, 1e-15) {
		t.Errorf("cubic splines at a knot: got %v", got)
	}
}

func TestIntegralsMatchFineQuadrature(t *testing.T) {
	for _, b := range continuous {
		for _, span := range [][2]float64{{math.Inf(-1), math.Inf(1)}, {1.2, 2.1}, {-100, 1.35}, {2, 1.5}, {50, 60}} {
			low, high := span[0], span[1]
			integrals, cubes := Integrals(b, low, high), Moments(b, 3, low, high)
			step := Expect(b, func(x float64) float64 { return math.Exp(x) * max(0, math.Copysign(1, x-1.7)) }, low, high)
			for j := range b.Size() {
				near(t, integrals[j], reference(b, low, high, func(x float64) float64 { return at(b, j, x) }), "%v integral %d on %v", b, j, span)
				near(t, cubes[j], reference(b, low, high, func(x float64) float64 { return x * x * x * at(b, j, x) }), "%v moment %d on %v", b, j, span)
				near(t, step[j], reference(b, max(low, 1.7), high, func(x float64) float64 { return math.Exp(x) * at(b, j, x) }), "%v step %d on %v", b, j, span)
			}
		}
	}
}

func TestGramAndQuadrature(t *testing.T) {
	for _, b := range continuous {
		low, high := b.Domain()
		gram := Gram(b)
		nodes, weights := Quadrature(b, low, high)
		if !slices.IsSorted(nodes) {
			t.Errorf("%v: nodes do not increase", b)
		}
		for j := range b.Size() {
			for _, k := range []int{0, j, b.Size() - 1} {
				product := func(x float64) float64 { return at(b, j, x) * at(b, k, x) }
				want, sum := reference(b, low, high, product), 0.0
				for i, node := range nodes {
					sum += weights[i] * product(node)
				}
				near(t, gram.At(j, k), want, "%v Gram (%d, %d)", b, j, k)
				near(t, sum, want, "%v rule (%d, %d)", b, j, k)
			}
		}
	}
}

func TestConstant(t *testing.T) {
	for _, b := range append([]Basis{Indicator{N: 4}, Mixed{powers{N: 2}, []float64{0, 2}}}, continuous...) {
		coefficients, err := Constant(b)
		if err != nil {
			t.Fatal(err)
		}
		low, high := b.Domain()
		for _, x := range []float64{low, 2, high} {
			near(t, floats.Dot(coefficients, values(b, []float64{x})), 1, "%v at %g", b, x)
		}
	}
	if _, err := Constant(powers{First: 1, N: 2}); !errors.Is(err, ErrInvalid) {
		t.Errorf("x and x² do not span 1, but got %v", err)
	}
}

func TestIndicatorSumsOverLevels(t *testing.T) {
	b := Indicator{N: 4}
	if got := Integrals(b, 0.5, 2); !slices.Equal(got, []float64{0, 1, 1, 0}) {
		t.Errorf("Integrals = %v", got)
	}
	if got := Moments(b, 2, -1, 9); !slices.Equal(got, []float64{0, 1, 4, 9}) {
		t.Errorf("Moments = %v", got)
	}
}

func TestMixedAddsASumOverItsPoints(t *testing.T) {
	// The middle of the interval is where a rule of odd order has a node.
	smooth := Legendre{N: 3, Low: 0, High: 2}
	b := Mixed{smooth, []float64{-1, 1, 2}}
	if got := values(b, []float64{1, -0.5}); !slices.Equal(got, []float64{0, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0}) {
		t.Errorf("at a point and outside the interval: %v", got)
	}
	square := func(x float64) float64 { return x * x }
	for span, points := range map[[2]float64][]float64{{-9, 9}: {1, 1, 4}, {1, 1}: {0, 1, 0}, {-1, 0.5}: {1, 0, 0}, {1.5, 2}: {0, 0, 4}, {2, 1}: {0, 0, 0}} {
		want := append(Moments(smooth, 2, span[0], span[1]), points...)
		for _, got := range [][]float64{Moments(b, 2, span[0], span[1]), Expect(b, square, span[0], span[1])} {
			if !floats.EqualApprox(got, want, 1e-13) {
				t.Errorf("on %v: got %v, want %v", span, got, want)
			}
		}
		if got, want := Integrals(b, span[0], span[1]), Moments(b, 0, span[0], span[1]); !floats.EqualApprox(got, want, 1e-13) {
			t.Errorf("integrals on %v: got %v, want %v", span, got, want)
		}
	}
	if got, want := Gram(b).RawSymmetric().Data, Gram(Indicator{N: 6}).RawSymmetric().Data; !floats.EqualApprox(got, want, 1e-13) {
		t.Errorf("the Gram matrix is %v", got)
	}
	spec, _ := Encode(b)
	if got, err := spec.Basis(); err != nil || !reflect.DeepEqual(got, b) {
		t.Errorf("%+v gave %v, %v", spec, got, err)
	}
}

func TestCheckNamesTheFault(t *testing.T) {
	for want, b := range map[string]Basis{
		"nil":              nil,
		"size 0":           Fourier{High: 1},
		"size 100000":      Legendre{N: 100000, High: 1},
		"[2, 2]":           Legendre{N: 3, Low: 2, High: 2},
		"[NaN, 1]":         Fourier{N: 3, Low: math.NaN(), High: 1},
		"[0, +Inf]":        Fourier{N: 3, High: math.Inf(1)},
		"at most 2, not 3": Spline{N: 3, High: 1, Degree: 3},
		"most 2, not 7":    &Spline{N: 3, High: 1, Degree: 7},
		"need 2 knots":     Spline{N: 6, High: 1, Knots: []float64{0.5}},
		"0.2 follows 0.5":  Spline{N: 6, High: 1, Knots: []float64{0.5, 0.2}},
		"1 follows 1":      Mixed{powers{N: 1}, []float64{1, 1}},
		"[NaN, NaN]":       Mixed{powers{N: 1}, []float64{math.NaN()}},
		"a basis.Mixed":    Mixed{Smooth: Mixed{}},
		"function 0 is":    powers{First: 1000, N: 1},
	} {
		if err := Check(b); !errors.Is(err, ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("want an error with %q, got %v", want, err)
		}
	}
}

func TestSpecRoundTrip(t *testing.T) {
	for _, b := range continuous {
		spec, err := Encode(b)
		if _, custom := b.(powers); custom != (err != nil) {
			t.Fatalf("%v: error %v", b, err)
		} else if custom {
			continue
		}
		text, _ := json.Marshal(spec)
		var read Spec
		if err := json.Unmarshal(text, &read); err != nil {
			t.Fatal(err)
		}
		if got, err := read.Basis(); err != nil || !reflect.DeepEqual(got, b) {
			t.Errorf("%s gave %v, %v", text, got, err)
		}
	}
}
