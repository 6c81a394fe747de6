package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestMarginalTables(t *testing.T) {
	model := petsModel(t)
	for want, args := range map[string][]string{
		"toys,probability\n1,0.125\n2,0.3125\n10,0.5625\n":                {"toys"},
		"kind,probability\ncat,0.4\n\"'=dog, \"\"big\"\"\",0.6\n":         {"kind", "--given", "toys=2"},
		"mass,density\n0,0.5\n0.5,1\n1,1.5\n":                             {"mass", "--points", "3"},
		"mass,probability\n0.5,1\n":                                       {"mass", "--given", "mass=0.5"},
		"toys,mass,density\n1,0,1\n1,1,0\n2,0,1\n2,1,0\n10,0,0\n10,1,0\n": {"toys", "mass", "--points", "2", "--given", "kind=cat"},
	} {
		if got := succeed(t, append([]string{"marginal", model}, args...)...).stdout; got != want {
			t.Errorf("%q: got %q, want %q", args, got, want)
		}
	}
	joint := queryJSON[struct{ Probability [][]float64 }](t, "marginal", model, "toys", "kind").Probability
	requireClose(t, "P(10 toys, dog)", joint[2][1], 0.5625)
	if got := succeed(t, "marginal", signedModel(t), "x1"); !strings.Contains(got.stdout, "2,-0.2\n") || !strings.Contains(got.stderr, "down to -0.2") {
		t.Errorf("a signed model gives %+v", got)
	}
	fail(t, 1, `nearest is "mass"`, "marginal", model, "mas")
	fail(t, 1, "twice", "marginal", model, "mass", "mass")
	fail(t, 1, "too large", "marginal", model, "mass", "--points", "1000000000000000")
	fail(t, 2, "at least 2", "marginal", model, "mass", "--points", "1")
}

func TestMarginalPictures(t *testing.T) {
	model := petsModel(t)
	for name, mark := range map[string]string{"toys.png": "\x89PNG", "toys.SVG": ">toys, given kind=cat</text>"} {
		path := filepath.Join(t.TempDir(), name)
		succeed(t, "marginal", model, "toys", "--given", "kind=cat", "--plot", path)
		if content, err := os.ReadFile(path); err != nil || !strings.Contains(string(content), mark) {
			t.Errorf("%s lacks %q: %v", name, mark, err)
		}
	}
	fail(t, 2, ".png or .svg", "marginal", model, "toys", "--plot", filepath.Join(t.TempDir(), "toys.gif"))
}
