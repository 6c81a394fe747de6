package main

import (
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/tensorail/tensorail/tensor/npy"
)

func TestImputeFillsOnlyTheGaps(t *testing.T) {
	model := petsModel(t)
	data := writeFile(t, "pets.csv", "name,kind,toys,mass\nTom,,1,NA\nRex,fish,,0.90\n")
	for method, want := range map[string]float64{"mean": 1.0 / 3, "mode": 0} {
		got := succeed(t, "impute", model, data, "--method", method)
		records := csvRecords(t, got.stdout)
		if !slices.Equal(records[1][:3], []string{"Tom", "cat", "1"}) || !slices.Equal(records[2], []string{"Rex", "fish", "10", "0.90"}) ||
			!strings.Contains(got.stderr, "filled 3 missing cells") {
			t.Fatalf("%s: got %+v", method, got)
		}
		mass, _ := strconv.ParseFloat(records[1][3], 64)
		requireClose(t, method, mass, want)
	}
	draw := func(seed string) string {
		return succeed(t, "impute", model, data, "--method", "draw", "--seed", seed).stdout
	}
	if first, again := draw("1"), draw("1"); first != again || first == draw("2") {
		t.Error("the seed does not decide the draws")
	}
	fail(t, 2, "mean, mode or draw", "impute", model, data, "--method", "median")
}

func TestImputeWritesAnArray(t *testing.T) {
	path := filepath.Join(t.TempDir(), "filled.npy")
	succeed(t, "impute", petsModel(t), writeFile(t, "pets.csv", "mass,toys,kind\n0.5,10,NA\n"), "-o", path)
	if array, err := npy.Load[float64](path); err != nil || !slices.Equal(array.Data(), []float64{0.5, 10, 1}) {
		t.Errorf("got %v, %v", array, err)
	}
	fail(t, 1, "write CSV", "impute", petsModel(t), writeFile(t, "fish.csv", "mass,toys,kind\nNA,10,fish\n"), "-o", path)
}
