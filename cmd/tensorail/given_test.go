package main

import (
	"encoding/csv"
	"encoding/json"
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tt"
)

// saveMixture saves the sum of some products of vectors, in chain order, as a model.
func saveMixture(t *testing.T, vars []sampling.Variable, order []int, terms ...[][]float64) string {
	t.Helper()
	trains := make([]*tt.Train[float64], len(terms))
	for i, vectors := range terms {
		var err error
		if trains[i], err = tt.RankOne(vectors...); err != nil {
			t.Fatal(err)
		}
	}
	sum, err := tt.Add(trains[0], trains[1:]...)
	if err != nil {
		t.Fatal(err)
	}
	density, err := sampling.NewDensity(sum, vars, order)
	if err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(t.TempDir(), "model.npz")
	if err := density.Save(path); err != nil {
		t.Fatal(err)
	}
	return path
}

// petsModel has a quarter of cats, whose mass has the density 2(1-x) and who have
// 1 or 2 toys alike. The others' mass has the density 2x, and they have 2 toys or,
// three times as often, 10.
func petsModel(t *testing.T) string {
	vars := []sampling.Variable{
		sampling.Continuous("mass", basis.Spline{N: 2, High: 1, Degree: 1}),
		sampling.Categorical("toys", "1", "2", "10"),
		sampling.Categorical("kind", "cat", `=dog, "big"`),
	}
	return saveMixture(t, vars, []int{2, 0, 1},
		[][]float64{{0.25, 0}, {2, 0}, {0.5, 0.5, 0}},
		[][]float64{{0, 0.75}, {0, 2}, {0, 0.25, 0.75}})
}

func signedModel(t *testing.T) string {
	return saveMixture(t, sampling.Indexed(1, 3), nil, [][]float64{{0.7, 0.5, -0.2}})
}

func csvRecords(t *testing.T, text string) [][]string {
	t.Helper()
	records, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	if err != nil {
		t.Fatalf("%q: %v", text, err)
	}
	return records
}

func queryJSON[T any](t *testing.T, args ...string) (report T) {
	t.Helper()
	if err := json.Unmarshal([]byte(succeed(t, append(args, "--json")...).stdout), &report); err != nil {
		t.Fatal(err)
	}
	return report
}

func requireClose(t *testing.T, what string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) < 1e-10) {
		t.Errorf("%s = %v, want %v", what, got, want)
	}
}

func TestGivenIsChecked(t *testing.T) {
	model := petsModel(t)
	for _, command := range [][]string{{"sample", model}, {"moments", model}, {"marginal", model, "mass"}} {
		fail(t, 2, "NAME=VALUE", append(command, "--given", "kind")...)
		fail(t, 2, "takes a number", append(command, "--given", "mass=heavy")...)
		fail(t, 1, `nearest is "kind"`, append(command, "--given", "knid=cat")...)
		fail(t, 1, `nearest is "cat"`, append(command, "--given", "kind=Cats")...)
		fail(t, 1, "probability zero", append(command, "--given", "kind=cat", "--given", "toys=10")...)
		fail(t, 1, "[0, 1]", append(command, "--given", "mass=2:3")...)
	}
}

func TestQueriesWarnOfClippingOnlyIfThereIsSome(t *testing.T) {
	signed, plain := signedModel(t), saveMixture(t, sampling.Indexed(1, 3), nil, [][]float64{{1, 2, 0}})
	data := writeFile(t, "rows.csv", "x1\n0\n1\n")
	for _, args := range [][]string{{"sample"}, {"moments"}, {"marginal", "x1"}, {"score", data}, {"impute", data}} {
		for model, want := range map[string]bool{signed: true, plain: false} {
			got := succeed(t, append([]string{args[0], model}, args[1:]...)...)
			if strings.Contains(got.stderr, "17% of its probability is clipped") != want || strings.Contains(got.stderr, "warning") != want {
				t.Errorf("%s: %q", args[0], got.stderr)
			}
		}
	}
}
