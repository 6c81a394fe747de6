package main

import (
	"encoding/json"
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tensorail/tensorail/sampling"
)

// twoTowns is a network in which hidden clouds bring rain here and there.
const twoTowns = "../../internal/project/testdata/v2-numpy-written.npz"

func TestInfoDescribesANetwork(t *testing.T) {
	var info modelInfo
	if err := json.Unmarshal([]byte(succeed(t, "info", twoTowns, "--json").stdout), &info); err != nil {
		t.Fatal(err)
	}
	if info.Shape != "network" || len(info.Terms) != 1 || info.Terms[0] != (termInfo{Factors: 3, Hidden: 1, Parameters: 10}) || math.Abs(info.Mass-1) > 1e-12 {
		t.Errorf("%+v", info)
	}
	if text := succeed(t, "info", twoTowns).stdout; !strings.Contains(text, "hidden labels") || strings.Contains(text, "ranks") {
		t.Errorf("info:\n%s", text)
	}
	if graph := succeed(t, "info", twoTowns, "--graph").stdout; strings.Count(graph, " -- ") != 5 || !strings.Contains(graph, `[label="there"]`) || !strings.Contains(graph, "diamond") {
		t.Errorf("graph:\n%s", graph)
	}
	fail(t, 2, "graph", "info", twoTowns, "--graph", "--json")
}

func TestInfoGivesAMassOutOfRangeByItsLogarithm(t *testing.T) {
	density, err := sampling.Load(twoTowns)
	if err != nil {
		t.Fatal(err)
	}
	for logScale, want := range map[float64]string{2000: "exp(2000)", -2000: "exp(-2000)", 1: "2.71828"} {
		term, path := density.Terms()[0], filepath.Join(t.TempDir(), "scaled.npz")
		term.LogScale += logScale
		scaled, err := sampling.NewNetworkDensity(density.Variables(), term)
		if err == nil {
			err = scaled.Save(path)
		}
		if err != nil {
			t.Fatal(err)
		}
		if text := succeed(t, "info", path).stdout; !strings.Contains(text, " "+want+"\n") {
			t.Errorf("want the mass %s in:\n%s", want, text)
		}
	}
}

func TestCommandsQueryANetwork(t *testing.T) {
	if got := succeed(t, "marginal", twoTowns, "there", "--given", "here=yes").stdout; !strings.Contains(got, "yes,0.68") {
		t.Errorf("marginal:\n%s", got)
	}
	if got := execute(t, "here,there\nyes,\n,no\n", "impute", twoTowns, "-").stdout; got != "here,there\nyes,yes\nno,no\n" {
		t.Errorf("impute:\n%s", got)
	}
	drawn := succeed(t, "sample", twoTowns, "-n", "20000").stdout
	var score struct {
		Mean float64 `json:"mean_log_likelihood"`
	}
	if err := json.Unmarshal([]byte(execute(t, drawn, "score", twoTowns, "-", "--json").stdout), &score); err != nil {
		t.Fatal(err)
	}
	if want := 0.68*math.Log(0.34) + 0.32*math.Log(0.16); math.Abs(score.Mean-want) > 0.01 {
		t.Errorf("the draws score %v, and the entropy is %v", score.Mean, -want)
	}
}
