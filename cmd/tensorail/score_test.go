package main

import (
	"math"
	"strconv"
	"strings"
	"testing"
)

func TestScoreMatchesColumnsAndCountsImpossibleRows(t *testing.T) {
	model := petsModel(t)
	data := writeFile(t, "pets.csv", "kind,toys,mass\ncat,1,0.25\nNA,2,NA\nfish,1,0.5\ncat,1,1.5\n")
	want := []float64{math.Log(0.25 * 0.5 * 1.5), math.Log(0.25*0.5 + 0.75*0.25)}

	score := queryJSON[map[string]float64](t, "score", model, data)
	requireClose(t, "rows", score["rows"], 4)
	requireClose(t, "impossible rows", score["impossible_rows"], 2)
	requireClose(t, "mean", score["mean_log_likelihood"], (want[0]+want[1])/2)
	if got := succeed(t, "score", model, data); !strings.Contains(got.stdout, "-1.418564") || !strings.Contains(got.stderr, "2 of 4 rows are impossible") {
		t.Errorf("got %+v", got)
	}

	lines := strings.Fields(succeed(t, "score", model, data, "--rows").stdout)
	listed := queryJSON[struct {
		Values []*float64 `json:"log_likelihoods"`
	}](t, "score", model, data, "--rows").Values
	if len(lines) != 4 || lines[2] != "-Inf" || len(listed) != 4 || listed[3] != nil {
		t.Fatalf("got %q and %v", lines, listed)
	}
	for row := range want {
		printed, _ := strconv.ParseFloat(lines[row], 64)
		requireClose(t, "printed row", printed, want[row])
		requireClose(t, "listed row", *listed[row], want[row])
	}
}

func TestScoreWithNoPossibleRow(t *testing.T) {
	got := execute(t, "kind,toys,mass\nfish,1,0.5\n", "score", petsModel(t), "-", "--json")
	if got.status != 0 || !strings.Contains(got.stdout, `"mean_log_likelihood":null`) {
		t.Errorf("got %+v", got)
	}
	fail(t, 2, "both be standard input", "score", "-", "-")
}
