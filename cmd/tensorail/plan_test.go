package main

import (
	"encoding/json"
	"math"
	"reflect"
	"strings"
	"testing"
)

const chainNetwork = `{"inputs": [["i", "j"], ["j", "k"], ["k", "l"]], "output": ["i", "l"],
	"size_dict": {"i": 10, "j": 100, "k": 5, "l": 50}}`

func TestPlanPrintsPathAndCost(t *testing.T) {
	var got struct {
		Path   [][]int
		Cost   float64 `json:"log10_cost"`
		Peak   float64 `json:"peak_bytes"`
		Slices map[string]int
	}
	path := writeFile(t, "chain.json", chainNetwork)
	if err := json.Unmarshal([]byte(succeed(t, "plan", path, "--json").stdout), &got); err != nil {
		t.Fatal(err)
	}
	if !reflect.DeepEqual(got.Path, [][]int{{0, 1}, {0, 1}}) || math.Abs(got.Cost-math.Log10(7500)) > 1e-12 || got.Peak != 4400 {
		t.Errorf("got %+v", got)
	}
	if err := json.Unmarshal([]byte(succeed(t, "plan", path, "--json", "--memory", "4.2kB").stdout), &got); err != nil {
		t.Fatal(err)
	}
	if got.Peak > 4200 || len(got.Slices) == 0 {
		t.Errorf("with a limit, got %+v", got)
	}
	text := execute(t, chainNetwork, "plan", "-", "--steps", "10").stdout
	for _, want := range []string{"10^3.88", "4.4 kB", "[[0,1],[0,1]]"} {
		if !strings.Contains(text, want) {
			t.Errorf("%q lacks %q", text, want)
		}
	}
}

func TestPlanRefusals(t *testing.T) {
	for content, want := range map[string]string{
		"":                                  "empty",
		"[1]":                               "not a network",
		chainNetwork + "{}":                 "more after",
		`{"inputs": [[1]]}`:                 "byte 14: unexpected number",
		`{"inputs": [[]]}`:                  `"output"`,
		`{"inputs": [], "output": []}`:      "no operands",
		`{"inputs": [["a"]], "output": []}`: `no size is given for "a"`,
	} {
		fail(t, 1, want, "plan", writeFile(t, "network.json", content))
	}
	path := writeFile(t, "chain.json", chainNetwork)
	fail(t, 1, "limit is 1 kB", "plan", path, "--memory", "1kB")
	fail(t, 2, "--memory", "plan", path, "--memory", "lots")
	fail(t, 2, "negative", "plan", path, "--time", "-1s")
}

func TestParseMemory(t *testing.T) {
	for text, want := range map[string]int64{"12": 12, "1e9": 1e9, "2 GB": 2e9, "1.5KiB": 1536, "3m": 3e6, "0": 0, "-1G": 0, "NaN": 0, "1e30": 0, "1ib": 0} {
		if got, err := parseMemory(text); got != want || (err != nil) != (want == 0) {
			t.Errorf("%q: got %d, %v; want %d", text, got, err, want)
		}
	}
}
