package main

import (
	"encoding/json"
	"math"
	"os"
	"strings"
	"testing"

	"github.com/tensorail/tensorail/algorithms/compare"
)

func TestCompareOnATable(t *testing.T) {
	data := writeFile(t, "weather.csv", weather)
	var got struct{ Summaries []compare.Summary }
	if err := json.Unmarshal([]byte(succeed(t, "compare", data, "--test", data, "-e", "ttrs:rank=2", "--seeds", "2", "--json").stdout), &got); err != nil {
		t.Fatal(err)
	}
	entropy := math.Log(2)/2 + math.Log(6)/6 + math.Log(3)/3
	if len(got.Summaries) != 1 || math.Abs(got.Summaries[0].Mean+entropy) > 1e-3 {
		t.Errorf("%+v, want %g", got, -entropy)
	}
}

func TestCompareOnEveryModel(t *testing.T) {
	picture, records := inTempDir(t, "errors.svg"), inTempDir(t, "runs.csv")
	for name := range knownModels {
		got := succeed(t, "compare", "--model", name, "--rows", "1e2,400", "--sites", "3", "--seeds", "2",
			"-e", "ttrs:domain=-4:4:basis-size=5", "-e", "independent", "--plot", picture, "--csv", records)
		drawn, _ := os.ReadFile(picture)
		runs, _ := os.ReadFile(records)
		if strings.Count(got.stdout, "\n") != 5 || got.stderr != "" || strings.Count(string(runs), "\n") != 9 || !strings.Contains(string(drawn), ">independent<") {
			t.Errorf("%s: %+v\n%s", name, got, runs)
		}
	}
}

func TestCompareUsage(t *testing.T) {
	fail(t, 2, "exactly one", "compare")
	fail(t, 2, "ising2", "compare", "--model", "potts")
	fail(t, 2, "unknown flag: --colour", "compare", "--model", "gl", "-e", "ttrs:colour=red")
	fail(t, 2, ".png", "compare", "--model", "gl", "--plot", "errors.doc")
}
