package main

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/tensorail/tensorail/internal/shareddata"
)

// fitCase fits one of the shared small tables, and returns the model's path and what fit said.
func fitCase(t *testing.T, name string, flags ...string) (model, said string) {
	t.Helper()
	model = inTempDir(t, "model.npz")
	return model, succeed(t, append([]string{"fit", casePath(t, name), "-o", model}, flags...)...).stderr
}

func casePath(t *testing.T, name string) string { return shareddata.Path(t, "cases/tables/"+name) }

func TestCollinearPairIsKeptOrWarnedOf(t *testing.T) {
	model, said := fitCase(t, "collinear.csv")
	deviation := math.Sqrt(queryJSON[momentsReport](t, "moments", model, "--given", "x=100").Covariance[0][0])
	if deviation > 2 && !strings.Contains(said, "blurred the dependence of x and y") {
		t.Errorf("y has the deviation %v, and fit said %s", deviation, said)
	}
}

func TestInfoListsLostPairs(t *testing.T) {
	model, said := fitCase(t, "far_pair.csv", "--method", "chain")
	listed := func(pair lostPair) bool { return pair.Columns == [2]string{"school", "rich"} }
	if !strings.Contains(said, "school and rich") || !slices.ContainsFunc(queryJSON[struct {
		Pairs []lostPair `json:"lost_pairs"`
	}](t, "info", model).Pairs, listed) || !strings.Contains(succeed(t, "info", model).stdout, "\nschool and rich  ") {
		t.Errorf("fit said %s", said)
	}
	if _, said := fitCase(t, "far_pair.csv", "--method", "graph"); strings.Contains(said, "rich (") {
		t.Errorf("of a graph, fit said %s", said)
	}
}

type lostPair struct{ Columns [2]string }

func TestACountBetweenThoseSeenIsPossible(t *testing.T) {
	for flags, possible := range map[string]bool{"": true, "--method graph": true, "--method ttrs": false, "--method chain --categorical kids": false} {
		model, _ := fitCase(t, "counts.csv", strings.Fields(flags)...)
		scores := strings.Fields(succeed(t, "score", model, casePath(t, "counts_q.csv"), "--rows").stdout)
		if (scores[0] != "-Inf") != possible {
			t.Errorf("%q: 4 children score %s", flags, scores[0])
		}
	}
}

func TestFitExpectsTheImpossibleRows(t *testing.T) {
	// Of the 80 rows of near_id_test.csv, 54 are.
	if _, said := fitCase(t, "near_id.csv", "--method", "independent"); !strings.Contains(said, "fresh rows will be impossible, having a level that was never seen in name (6") {
		t.Errorf("fit said %s", said)
	}
}
