package sampling_test

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
)

// blockList is a sample set that yields the blocks it is given.
type blockList struct {
	vars   []sampling.Variable
	blocks []*sampling.Block
}

func (l blockList) Variables() []sampling.Variable { return l.vars }

func (l blockList) Len() (rows int64) {
	for _, block := range l.blocks {
		rows += int64(block.Rows)
	}
	return rows
}

func (l blockList) Scan(_ context.Context, yield func(*sampling.Block) error) error {
	for _, block := range l.blocks {
		if err := yield(block); err != nil {
			return err
		}
	}
	return nil
}

func collectedBlock(t *testing.T, samples sampling.Samples) *sampling.Block {
	t.Helper()
	var seen int64
	err := samples.Scan(t.Context(), func(block *sampling.Block) error {
		if block.First != seen {
			t.Errorf("a block starts at row %d after %d rows", block.First, seen)
		}
		seen += int64(block.Rows)
		return nil
	})
	if err != nil || seen != samples.Len() {
		t.Fatalf("scanned %d of %d rows: %v", seen, samples.Len(), err)
	}
	set, err := sampling.Collect(t.Context(), samples)
	if err != nil {
		t.Fatal(err)
	}
	return set.Block()
}

func TestVariableJSON(t *testing.T) {
	for text, variable := range map[string]sampling.Variable{
		`{"name":"sex","kind":"categorical","levels":["f","m"]}`:                          sampling.Categorical("sex", "f", "m"),
		`{"name":"mass","kind":"continuous","basis":"fourier","size":15,"domain":[-4,4]}`: sampling.Continuous("mass", basis.Fourier{N: 15, Low: -4, High: 4}),
		`{"name":"mass","kind":"continuous"}`:                                             sampling.Continuous("mass", nil),
	} {
		if got, err := json.Marshal(variable); err != nil || string(got) != text {
			t.Errorf("wrote %s, %v; want %s", got, err, text)
		}
		var got sampling.Variable
		if err := json.Unmarshal([]byte(text), &got); err != nil || !reflect.DeepEqual(got, variable) {
			t.Errorf("read %s as %v, %v", text, got, err)
		}
	}
	for _, text := range []string{
		`{"name":"a","kind":"ordinal"}`, `{"name":"a","kind":"categorical"}`, `{"kind":"continuous"}`, `[]`,
		`{"name":"a","kind":"categorical","levels":["x","x"]}`,
		`{"name":"a","kind":"continuous","basis":"fourier","size":3,"domain":[1,0]}`,
	} {
		if err := json.Unmarshal([]byte(text), new(sampling.Variable)); !errors.Is(err, sampling.ErrVariable) {
			t.Errorf("reading %s: %v", text, err)
		}
	}
}

func TestSetsRefuseBadInput(t *testing.T) {
	two := sampling.Indexed(2, 3)
	for name, test := range map[string]struct {
		vars            []sampling.Variable
		values, weights []float64
		want            error
	}{
		"no variables":    {nil, nil, nil, sampling.ErrEmpty},
		"no levels":       {sampling.Indexed(1, 0), nil, nil, sampling.ErrVariable},
		"repeated name":   {[]sampling.Variable{two[0], two[0]}, nil, nil, sampling.ErrVariable},
		"ragged":          {two, []float64{0, 1, 2}, nil, tensor.ErrShape},
		"too few weights": {two, []float64{0, 1}, []float64{}, tensor.ErrShape},
		"negative weight": {two, []float64{0, 1}, []float64{-1}, sampling.ErrWeight},
		"NaN weight":      {two, []float64{0, 1}, []float64{math.NaN()}, sampling.ErrWeight},
	} {
		if _, err := sampling.FromValues(test.vars, test.values, test.weights); !errors.Is(err, test.want) {
			t.Errorf("%s: got %v, want %v", name, err, test.want)
		}
	}
	if _, err := sampling.FromBytes([]sampling.Variable{sampling.Continuous("x", nil)}, []uint8{1}, nil); !errors.Is(err, sampling.ErrVariable) {
		t.Errorf("bytes of a continuous variable: %v", err)
	}
}

func TestBlockCheckNamesThePlace(t *testing.T) {
	vars := []sampling.Variable{sampling.Categorical("a", "u", "v"), sampling.Continuous("b", basis.Legendre{N: 3, Low: 0, High: 2})}
	for _, test := range []struct {
		row   []float64
		want  error
		words string
	}{
		{[]float64{math.NaN(), math.NaN()}, nil, ""},
		{[]float64{2, 1}, sampling.ErrLevel, "row 12, column 1 (a)"},
		{[]float64{-1, 1}, sampling.ErrLevel, "index -1"},
		{[]float64{0.5, 1}, sampling.ErrLevel, "index 0.5"},
		{[]float64{1, 2.5}, sampling.ErrDomain, "[0, 2]"},
		{[]float64{1, math.Inf(-1)}, tensor.ErrNotFinite, "row 12, column 2 (b)"},
		{[]float64{1}, tensor.ErrShape, "holds 3 cells"},
	} {
		block := sampling.Block{Rows: 2, Cols: 2, First: 10, Values: append([]float64{1, 2}, test.row...)}
		if err := block.Check(vars); !errors.Is(err, test.want) || err != nil && !strings.Contains(err.Error(), test.words) {
			t.Errorf("row %v: got %v, want %v with %q", test.row, err, test.want, test.words)
		}
	}
}

func TestCollectJoinsUnlikeBlocks(t *testing.T) {
	got := collectedBlock(t, blockList{sampling.Indexed(2, 9), []*sampling.Block{
		{Rows: 1, Cols: 2, Bytes: []uint8{1, 2}},
		{Rows: 1, Cols: 2, First: 1, Values: []float64{3, 4}, Weights: []float64{0.5}},
		{Rows: 2, Cols: 2, First: 2, Bytes: []uint8{5, 6, 7, 8}},
	}})
	want := &sampling.Block{Rows: 4, Cols: 2, Values: []float64{1, 2, 3, 4, 5, 6, 7, 8}, Weights: []float64{1, 0.5, 1, 1}}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestSelectAndWithVariables(t *testing.T) {
	set, err := sampling.FromBytes(sampling.Indexed(3, 6), []uint8{0, 1, 2, 3, 4, 5}, []float64{2, 3})
	if err != nil {
		t.Fatal(err)
	}
	picked, err := sampling.Select(set, []int{2, 0})
	if err != nil {
		t.Fatal(err)
	}
	renamed, err := sampling.WithVariables(picked, sampling.Indexed(2, 7))
	if err != nil {
		t.Fatal(err)
	}
	got := collectedBlock(t, renamed)
	if !slices.Equal(got.Column(nil, 0), []float64{2, 5}) || !slices.Equal(got.Row(nil, 1), []float64{5, 3}) || !slices.Equal(got.Weights, []float64{2, 3}) {
		t.Errorf("got %+v", got)
	}
	if picked.Variables()[0].Name != "x3" || renamed.Variables()[0].Name != "x1" {
		t.Errorf("variables %v and %v", picked.Variables(), renamed.Variables())
	}
	for _, columns := range [][]int{{3}, {-1}, {1, 1}} {
		if _, err := sampling.Select(set, columns); !errors.Is(err, sampling.ErrVariable) {
			t.Errorf("columns %v: %v", columns, err)
		}
	}
	if _, err := sampling.WithVariables(set, sampling.Indexed(3, 5)); !errors.Is(err, sampling.ErrVariable) {
		t.Errorf("fewer levels: %v", err)
	}
}

func TestSplitPartitionsWhateverTheBlocks(t *testing.T) {
	const rows = 20000
	numbers := make([]float64, rows)
	for row := range numbers {
		numbers[row] = float64(row)
	}
	set, err := sampling.FromValues([]sampling.Variable{sampling.Continuous("row", nil)}, numbers, numbers)
	if err != nil {
		t.Fatal(err)
	}
	rest, held := sampling.Split(set, 0.2, rand.NewPCG(1, 2))
	restRows, heldRows := collectedBlock(t, rest), collectedBlock(t, held)
	if off := math.Abs(float64(heldRows.Rows) - 0.2*rows); off > 4*math.Sqrt(rows*0.2*0.8) {
		t.Errorf("held out %d of %d rows", heldRows.Rows, rows)
	}
	if all := slices.Sorted(slices.Values(slices.Concat(restRows.Values, heldRows.Values))); !slices.Equal(all, numbers) {
		t.Error("the parts are not a partition")
	}
	if !slices.IsSorted(restRows.Values) || !slices.Equal(heldRows.Weights, heldRows.Values) {
		t.Error("rows lost their order or their weights")
	}
	pieces := blockList{set.Variables(), []*sampling.Block{set.Block().Slice(0, 77), set.Block().Slice(77, rows)}}
	if _, again := sampling.Split(pieces, 0.2, rand.NewPCG(1, 2)); !slices.Equal(collectedBlock(t, again).Values, heldRows.Values) {
		t.Error("the split depends on the blocks")
	}
	for fraction, want := range map[float64]int64{-1: 0, 0: 0, math.NaN(): 0, 1: rows, 2: rows} {
		if _, held := sampling.Split(set, fraction, nil); held.Len() != want {
			t.Errorf("fraction %v holds out %d rows", fraction, held.Len())
		}
	}
}

func TestSetScanStopsWithItsContext(t *testing.T) {
	set, err := sampling.FromBytes(sampling.Indexed(1, 2), []uint8{1}, nil)
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := set.Scan(ctx, func(*sampling.Block) error { return nil }); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestNilSamplesAreAnError(t *testing.T) {
	_, collectErr := sampling.Collect(t.Context(), nil)
	_, selectErr := sampling.Select(nil, nil)
	_, viewErr := sampling.WithVariables(nil, nil)
	for _, err := range []error{collectErr, selectErr, viewErr} {
		if !errors.Is(err, sampling.ErrEmpty) {
			t.Errorf("got %v", err)
		}
	}
}
