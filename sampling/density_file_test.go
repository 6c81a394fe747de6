package sampling_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tensorail/tensorail/internal/modelfile"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tensor/npy"
	"github.com/tensorail/tensorail/tt"
)

func TestSaveAndLoad(t *testing.T) {
	plain := randomDensity(seeded(1), mixedVariables(), []int{3, 0, 4, 1, 2}, 2, 0.05)
	d := ok(ok(plain.WithMetadata("method", []int{1, 2})).Condition(
		sampling.Is("colour", "blue", "red"), sampling.Between("wave", 0, 1), sampling.Equals("poly", 2)))
	path := filepath.Join(t.TempDir(), "model.npz")
	if err := d.Save(path); err != nil {
		t.Fatal(err)
	}
	loaded := ok(sampling.Load(path))
	if !slices.Equal(answers(t, loaded), answers(t, d)) || !slices.Equal(loaded.Order(), d.Order()) {
		t.Error("the loaded density answers differently")
	}
	var method []int
	if err := json.Unmarshal(loaded.Metadata("method"), &method); err != nil || !slices.Equal(method, []int{1, 2}) || plain.Metadata("method") != nil {
		t.Errorf("metadata %v, %v", method, err)
	}
	if _, err := d.WithMetadata("variables", 1); !errors.Is(err, tensor.ErrOption) {
		t.Errorf("a reserved key gives %v", err)
	}
}

// readWithVariables reads a model of two sites of size 2 with that JSON, if any.
func readWithVariables(t testing.TB, variables string) (*sampling.Density, error) {
	train, meta := ok(tt.RankOne([]float64{1, 3}, []float64{2, -1})), map[string]json.RawMessage{}
	if variables != "" {
		meta["variables"] = json.RawMessage(variables)
	}
	var file bytes.Buffer
	if err := modelfile.Write(&file, []*tensor.Dense[float64]{train.Core(0), train.Core(1)}, 0, meta); err != nil {
		t.Skip(err)
	}
	return sampling.Read(bytes.NewReader(file.Bytes()), int64(file.Len()))
}

const twoVariables = `[{"name": "sex", "column": 1, "kind": "categorical", "levels": ["female", "male"]},
	{"name": "mass", "column": 0, "kind": "continuous", "basis": "legendre", "size": 2, "domain": [-4, 4]}]`

func TestReadChecksTheVariables(t *testing.T) {
	agree(t, "mean", ok(readWithVariables(t, twoVariables)).Mean(nil)[1], 0.75, 1e-15)
	for variables, want := range map[string]string{
		"":   "bare train",
		"{}": "not a list",
		"[]": "no variables",
		strings.Replace(twoVariables, `"column": 1`, `"column": 0`, 1):                          "repeated",
		strings.Replace(twoVariables, `"column": 1`, `"column": 2`, 1):                          "column 2",
		strings.Replace(twoVariables, `"column": 1,`, "", 1):                                    "no column",
		strings.Replace(twoVariables, `"size": 2`, `"size": 3`, 1):                              "size 3",
		strings.Replace(twoVariables, `"column": 1`, `"column": 1, "given_levels": ["x"]`, 1):   "unknown level",
		strings.Replace(twoVariables, `"column": 0`, `"column": 0, "given_interval": [1]`, 1):   "two ends",
		strings.Replace(twoVariables, `"column": 0`, `"column": 0, "given_interval": [5,6]`, 1): "outside",
	} {
		if _, err := readWithVariables(t, variables); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", variables, err, want)
		}
	}
}

func FuzzReadVariables(f *testing.F) {
	f.Add(twoVariables, "mass=0:")
	f.Add(strings.Replace(twoVariables, `"legendre"`, `"spline", "degree": 1, "given_interval": [-4, -3]`, 1), "sex=male|female")
	f.Add(strings.Replace(twoVariables, "[-4, 4]", "[1e-300, 2e-300]", 1), "sex=male")
	f.Add(strings.Replace(twoVariables, "[-4, 4]", "[-1e300, 1e300]", 1), "mass=1:1.0000000000000002")
	f.Fuzz(func(t *testing.T, variables, text string) {
		d, err := readWithVariables(t, variables)
		if err != nil {
			return
		}
		if evidence, err := d.ParseEvidence(text); err == nil {
			if given, err := d.Condition(evidence); err == nil {
				d = given
			}
		}
		for _, row := range rowsOf(ok(d.Sample(3, nil))) {
			if logProb := d.LogProb(row); !(math.Abs(logProb) < math.MaxFloat64) {
				t.Fatalf("drew %v, whose LogProb is %v", row, logProb)
			}
		}
	})
}

func TestDamagedNetworkFilesNameTheTermAndFactor(t *testing.T) {
	const good = `{"log_scale": 0, "factors": [{"array": "square", "axes": [0, 1]}]}`
	read := func(terms string) error {
		var file bytes.Buffer
		archive := npy.NewArchiveWriter(&file)
		ok(fmt.Fprintf(ok(archive.Create("meta.json")), `{"format": "tensorail", "version": 2, "terms": %s, "variables": [
			{"name": "a", "column": 0, "kind": "categorical", "levels": ["0", "1"]},
			{"name": "b", "column": 1, "kind": "categorical", "levels": ["0", "1"]}]}`, terms))
		succeeds(npy.WriteMember(archive, "square", factorOf([]float64{1, 2, 3, 4}, tensor.Dim("i", 2), tensor.Dim("j", 2))))
		succeeds(npy.WriteMember(archive, "wide", factorOf([]float64{1, 2, 3, 4, 5, 6}, tensor.Dim("i", 2), tensor.Dim("j", 3))))
		succeeds(npy.WriteMember(archive, "broken", factorOf([]float64{1, math.NaN()}, tensor.Dim("i", 2))))
		succeeds(archive.Close())
		return errorOf(sampling.Read(bytes.NewReader(file.Bytes()), int64(file.Len())))
	}
	succeeds(read("[" + good + "]"))
	for factor, says := range map[string]string{
		`{"array": "absent", "axes": [1]}`:       `no array "absent"`,
		`{"array": "meta.json", "axes": [1]}`:    "",
		`{"array": "broken", "axes": [1]}`:       "NaN",
		`{"array": "wide", "axes": [0, 1]}`:      `the variable "b" has size 2`,
		`{"array": "wide", "axes": [1, 5]}`:      "has size 2 on factor 0",
		`{"array": "wide", "axes": [1, 1]}`:      "sizes 2 and 3",
		`{"array": "square", "axes": [1]}`:       "lists 1 axes",
		`{"array": "square", "axes": [1, -1]}`:   "axis 1",
		`{"array": "square", "axes": [1, null]}`: "axis 1",
		`{"array": "square", "axes": [1, 0.5]}`:  `"axes"`,
		`{"axes": [1, 0]}`:                       `"array"`,
		`null`:                                   "not a JSON object",
	} {
		err := read(`[` + good + `, {"log_scale": 0, "factors": [{"array": "square", "axes": [0, 5]}, ` + factor + `]}]`)
		if err == nil || !strings.Contains(err.Error(), "term 1, factor 1") || !strings.Contains(err.Error(), says) {
			t.Errorf("%s: got %v, want its place and %q", factor, err, says)
		}
	}
	for terms, says := range map[string]string{
		`[` + good + `, {"log_scale": 0, "factors": [{"array": "square", "axes": [0, 5]}]}]`: `term 1: bad variable: "b" is on no factor`,
		`[` + good + `, {"factors": []}]`:                         `term 1: meta.json`,
		`[` + good + `, {"log_scale": -Infinity, "factors": []}]`: "term 1",
		`[{"log_scale": NaN, "factors": []}]`:                     "term 0",
		`[` + good + `], "log_scale": 0.5`:                        "belongs in each term",
		`[]`:                                                      "no term",
		`7`:                                                       `"terms"`,
	} {
		if err := read(terms); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("%s: got %v, want %q", terms, err, says)
		}
	}
}

func TestTrainKeepsMetadataNamedTerms(t *testing.T) {
	var file bytes.Buffer
	succeeds(ok(weather().WithMetadata("terms", "of use")).Write(&file))
	if read := ok(sampling.Read(bytes.NewReader(file.Bytes()), int64(file.Len()))); read.Train() == nil || string(read.Metadata("terms")) != `"of use"` {
		t.Errorf("the metadata is %s", read.Metadata("terms"))
	}
}

func TestTrainIsWrittenAsTheEarliestVersionThatHoldsIt(t *testing.T) {
	for floor, version := range map[float64]string{0: `"version":1`, 0.02: `"version":2`} {
		d := ok(weather().WithFloor(floor))
		var file bytes.Buffer
		succeeds(d.Write(&file))
		read := ok(sampling.Read(bytes.NewReader(file.Bytes()), int64(file.Len())))
		if !strings.Contains(file.String(), version) || read.Train() == nil || read.LogProb([]float64{0, 1}) != d.LogProb([]float64{0, 1}) {
			t.Errorf("with the floor %v the file lacks %s, or is another model", floor, version)
		}
		if err := ok(d.WithMetadata("terms", 1)).Write(&file); (err != nil) != (floor > 0) {
			t.Errorf("with the floor %v, metadata named terms: %v", floor, err)
		}
	}
}
