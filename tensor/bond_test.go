package tensor_test

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/tensorail/tensorail/contract"
	"github.com/tensorail/tensorail/tensor"
)

func value[V any](v V, err error) V {
	check(err)
	return v
}

func TestARunOfFactorisationsNeverRepeatsALabel(t *testing.T) {
	var axes []tensor.Axis
	for site := range 12 { // past bond9, where the order of text is not that of numbers
		axes = append(axes, tensor.Dim(fmt.Sprint("s", site), 2))
	}
	x := value(tensor.Random[float64](nil, axes...))
	type split func(rest *tensor.Dense[float64], own []string) (core, next *tensor.Dense[float64], bond string)
	for name, split := range map[string]split{
		"SVD": func(rest *tensor.Dense[float64], own []string) (_, _ *tensor.Dense[float64], _ string) {
			f := value(tensor.SVD(rest, own, tensor.Truncation{}))
			return f.U, value(f.V.Mul(f.Weights())), f.Bond
		},
		"QR": func(rest *tensor.Dense[float64], own []string) (_, _ *tensor.Dense[float64], _ string) {
			f := value(tensor.QR(rest, own))
			return f.Q, f.R, f.Bond
		},
		"QR that goes on with Q": func(rest *tensor.Dense[float64], own []string) (_, _ *tensor.Dense[float64], _ string) {
			f := value(tensor.QR(rest, slices.DeleteFunc(rest.Labels(), func(label string) bool { return slices.Contains(own, label) })))
			return f.R, f.Q, f.Bond
		},
	} {
		var cores []tensor.Tensor[float64]
		var bonds, own []string
		rest := x
		for _, axis := range axes[:len(axes)-1] {
			core, next, bond := split(rest, append(own, axis.Label))
			if slices.Contains(bonds, bond) {
				t.Fatalf("%s: %q follows %q", name, bond, bonds)
			}
			cores, rest, bonds, own = append(cores, core), next, append(bonds, bond), []string{bond}
		}
		if miss := value(value(contract.Product(append(cores, rest)...)).Distance(x)) / x.Norm(); miss > 1e-13 {
			t.Errorf("%s: the product is off by %g", name, miss)
		}
	}
}

func TestTheNewLabelFollowsTheHighestBond(t *testing.T) {
	for want, labels := range map[string][2]string{
		"bond":                    {"bondage", "7"},
		"bond11":                  {"bond10", "bond9"},
		"bond2":                   {"bond", "bond-4"},
		"bond9223372036854775809": {"bond9223372036854775807", "bond9223372036854775808"},
	} {
		x := value(tensor.Zeros[float64](tensor.Dim(labels[0], 2), tensor.Dim(labels[1], 2)))
		if got := value(tensor.Eigh(x, labels[:1], tensor.Truncation{})).Bond; got != want {
			t.Errorf("%q: got %q, want %q", labels, got, want)
		}
	}
}

func TestRenamedBondsKeepUnrelatedFactorsApart(t *testing.T) {
	p := value(tensor.FromSlice([]float64{2, 1, 1, 3}, tensor.Dim("i", 2), tensor.Dim("j", 2)))
	q := value(p.Relabel("k", "l"))
	qr, svd := value(tensor.QR(p, []string{"i"})), value(tensor.SVD(q, []string{"k"}, tensor.Truncation{}))
	f, g := value(qr.RenameBond("a")), value(svd.RenameBond("b"))
	got := value(contract.Product(f.Q, f.R, g.U, g.Weights(), g.V))
	if miss := value(got.Distance(value(contract.Product(p, q)))); miss > 1e-13 {
		t.Errorf("the product is off by %g", miss)
	}
	if qr.Bond != "bond" || qr.Q.Axis(1).Label != "bond" || svd.V.Axis(0).Label != "bond" {
		t.Error("the factors were changed in place")
	}
	eigh := value(value(tensor.Eigh(p, []string{"i"}, tensor.Truncation{})).RenameBond("mode"))
	if eigh.Bond != "mode" || !slices.Equal(eigh.U.Labels(), []string{"i", "mode"}) {
		t.Errorf("got %q and %v", eigh.Bond, eigh.U.Axes())
	}
	for _, label := range []string{"", "i", "j"} {
		if _, err := qr.RenameBond(label); !errors.Is(err, tensor.ErrLabel) {
			t.Errorf("%q: got %v", label, err)
		}
	}
	for _, none := range []*tensor.SVDFactors[float64]{nil, {}} {
		if _, err := none.RenameBond("a"); !errors.Is(err, tensor.ErrShape) {
			t.Errorf("no factors: got %v", err)
		}
	}
}

// A tensor is split into a chain of three, with a name for each bond.
func ExampleSVDFactors_RenameBond() {
	x, err := tensor.Random[float64](nil, tensor.Dim("i", 2), tensor.Dim("j", 3), tensor.Dim("k", 4))
	check(err)
	f, err := tensor.QR(x, []string{"i"})
	check(err)
	f, err = f.RenameBond("ij")
	check(err)
	g, err := tensor.SVD(f.R, []string{"ij", "j"}, tensor.Truncation{Tol: 1e-10})
	check(err)
	g, err = g.RenameBond("jk")
	check(err)
	fmt.Println(f.Q.Axes(), g.U.Axes(), g.V.Axes())
	whole, err := contract.Product(f.Q, g.U, g.Weights(), g.V)
	check(err)
	miss, err := whole.Distance(x)
	check(err)
	fmt.Println(miss < 1e-12)
	// Output:
	// [i=2 ij=2] [ij=2 j=3 jk=4] [jk=4 k=4]
	// true
}
