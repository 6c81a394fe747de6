package sampling_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tensorail/tensorail/internal/modelfile"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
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
