package main

import (
	"path/filepath"
	"slices"
	"strconv"
	"testing"

	"github.com/tensorail/tensorail/tensor/npy"
)

func TestSampleWritesGivenColumnsInOrder(t *testing.T) {
	model := petsModel(t)
	records := csvRecords(t, succeed(t, "sample", model, "-n", "50", "--given", "toys=10", "--given", "mass=0.5:").stdout)
	if len(records) != 51 || !slices.Equal(records[0], []string{"mass", "toys", "kind"}) {
		t.Fatalf("got %q", records)
	}
	for _, record := range records[1:] {
		if mass, _ := strconv.ParseFloat(record[0], 64); mass < 0.5 || mass > 1 || record[1] != "10" || record[2] != `'=dog, "big"` {
			t.Fatalf("drew %q", record)
		}
	}
	all := succeed(t, "sample", model, "-n", "2", "--given", "toys=1|10", "--given", "mass=0.25", "--given", "kind=cat")
	if want := "mass,toys,kind\n0.25,1,cat\n0.25,1,cat\n"; all.stdout != want {
		t.Errorf("with everything given: %q", all.stdout)
	}
}

func TestSampleSeedsAndFiles(t *testing.T) {
	model := petsModel(t)
	draw := func(seed string) string { return succeed(t, "sample", model, "--seed", seed).stdout }
	if first, again := draw("1"), draw("1"); first != again || first == draw("2") {
		t.Error("the seed does not decide the rows")
	}
	if got := succeed(t, "sample", model, "-n", "0").stdout; got != "mass,toys,kind\n" {
		t.Errorf("no rows: %q", got)
	}
	for _, name := range []string{"rows.csv", "rows.npy"} {
		path := filepath.Join(t.TempDir(), name)
		succeed(t, "sample", model, "-n", "70", "-o", path)
		if score := queryJSON[map[string]float64](t, "score", model, path); score["rows"] != 70 || score["impossible_rows"]+score["floored_rows"] != 0 {
			t.Errorf("%s read back as %v", name, score)
		}
		if _, err := npy.Load[float64](path); (err == nil) != isArrayPath(name) {
			t.Errorf("%s as an array: %v", name, err)
		}
	}
	fail(t, 2, "negative", "sample", model, "-n", "-1")
	fail(t, 2, "would replace", "sample", model, "-o", model)
}
