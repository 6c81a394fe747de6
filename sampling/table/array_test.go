package table_test

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sampling/table"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tensor/npy"
)

func TestArrays(t *testing.T) {
	type options = table.Options
	small := array(t, []uint8{0, 5, 2, 7}, 2, 2)
	for name, test := range map[string]struct {
		options       options
		content, want string
	}{
		"bytes":         {options{}, small, "x1[0 2] x2[5 7]; 0 5; 2 7"},
		"gzip":          {options{}, gzipped(small), "x1[0 2] x2[5 7]; 0 5; 2 7"},
		"Fortran order": {options{}, strings.Replace(small, "False", "True ", 1), "x1[0 5] x2[2 7]; 0 2; 5 7"},
		"booleans":      {options{}, strings.Replace(array(t, []uint8{1, 0}, 2), "u1", "b1", 1), "x1[0 1]; 1; 0"},
		"spins":         {options{}, array(t, []int8{1, -1, -1, -1}, 2, 2), "x1[-1 1] x2[-1]; 1 -1; -1 -1"},
		"small int64":   {options{}, array(t, []int64{10, -2, 9}, 3), "x1[-2 9 10]; 10; -2; 9"},
		"large int32":   {options{}, array(t, []int32{70000, -300}, 2, 1), "x1[-300 70000]; 70000; -300"},
		"floats":        {options{}, array(t, []float32{1, 0.5, float32(math.NaN()), 2}, 2, 2), "x1 x2; 1 0.5; NA 2"},
		"shared levels": {options{SharedLevels: true}, small, "x1[0 2 5 7] x2[0 2 5 7]; 0 5; 2 7"},
		"columns":       {options{Columns: []string{"x2"}}, small, "x2[5 7]; 5; 7"},
		"continuous":    {options{Continuous: []string{"2"}}, small, "x1[0 2] x2; 0 5; 2 7"},
		"categorical":   {options{Categorical: []string{"x1"}}, array(t, []float64{0.5, 1, math.NaN(), 2}, 2, 2), "x1[0.5] x2; 0.5 1; NA 2"},
		"weight":        {options{Weight: "x1"}, small, "x2[5 7]; 5 *0; 7 *2"},
		"missing mark":  {options{Missing: []string{"7"}}, small, "x1[0 2] x2[5]; 0 5; 2 NA"},
		"model":         {options{Variables: sampling.Indexed(2, 6)}, small, "x1[0 1 2 3 4 5] x2[0 1 2 3 4 5]; 0 5; 2 ?"},
	} {
		t.Run(name, func(t *testing.T) {
			if got := summary(t, open(t, test.options, test.content)); got != test.want {
				t.Errorf("got  %s\nwant %s", got, test.want)
			}
		})
	}
	if got := fmt.Sprint(open(t, options{Continuous: []string{"x2"}}, small).Columns()[1]); got != "x2: continuous, from 5 to 7" {
		t.Errorf("got %s", got)
	}
}

func TestBadArrays(t *testing.T) {
	good := array(t, []float64{1, 2, 3, -4}, 2, 2)
	for name, test := range map[string]struct {
		content, weight string
		want            error
		words           string
	}{
		"Inf":        {array(t, []float64{1, 2, math.Inf(1), 4}, 2, 2), "", tensor.ErrNotFinite, "row 2, column 1 (x1)"},
		"weight":     {good, "x2", sampling.ErrWeight, "row 2, column 2"},
		"no rows":    {array(t, []uint8{}, 0, 2), "", sampling.ErrEmpty, "no rows"},
		"no columns": {array(t, []uint8{}, 2, 0), "", sampling.ErrEmpty, "no columns"},
		"cube":       {array(t, []uint8{1}, 1, 1, 1), "", tensor.ErrShape, "[1 1 1]"},
		"complex":    {array(t, []complex64{1}, 1), "", table.ErrFormat, "complex"},
		"cut short":  {good[:len(good)-1], "", npy.ErrFormat, "standard input"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := tryOpen(t, table.Options{Weight: test.weight}, test.content)
			wantError(t, err, test.want, test.words)
		})
	}
}

// A level seen once, just outside the run of the others, must not get past the
// check of eight bytes at a time.
func TestLongArrayWithRareLevels(t *testing.T) {
	t.Run("any runs", func(t *testing.T) { checkRareLevels(t, [5]int8{0, -2, 124, -128, 5}, [5]int8{4, -3, -128, 127, -123}) })
	if testing.Short() {
		return
	}
	t.Run("runs from 0", func(t *testing.T) { checkRareLevels(t, [5]int8{}, [5]int8{4, 4, 4, 4, -1}) })
}

// checkRareLevels puts each rare level in a piece of its own.
func checkRareLevels(t *testing.T, lows, rare [5]int8) {
	const rows, width = 640_000, 5
	random := rand.New(rand.NewPCG(3, 4))
	elements := make([]int8, rows*width)
	for index := range elements {
		elements[index] = lows[index%width] + int8(random.Uint32()&3)
	}
	for column, value := range rare {
		elements[(110_000+column*104_857)*width+column] = value
	}
	opened := open(t, table.Options{}, array(t, elements, rows, width))
	set, err := sampling.Collect(t.Context(), opened)
	if err != nil {
		t.Fatal(err)
	}
	var values [width][]int8
	for column, variable := range set.Variables() {
		for _, level := range variable.Levels {
			value, _ := strconv.Atoi(level)
			values[column] = append(values[column], int8(value))
		}
		if len(values[column]) != 5 || !slices.IsSorted(values[column]) {
			t.Fatalf("column %d has levels %v", column, variable.Levels)
		}
	}
	for index, code := range set.Block().Bytes[:len(elements)] {
		if got := values[index%width][code]; got != elements[index] {
			t.Fatalf("element %d is %d, want %d", index, got, elements[index])
		}
	}
}

// Each column's levels are a run, so their indices are found by subtraction.
func TestShiftedLevelsKeepTheirValues(t *testing.T) {
	const rows = 5000
	starts := []int{0, 3, -2, -128, 123}
	cells := make([]int8, rows*len(starts))
	for at := range cells {
		cells[at] = int8(starts[at%len(starts)] + (at/len(starts)+at*at/7)%5)
	}
	var file bytes.Buffer
	writer, err := npy.NewWriter[int8](&file, rows, len(starts))
	if err == nil {
		err = errors.Join(writer.Write(cells), writer.Close())
	}
	path := filepath.Join(t.TempDir(), "rows.npy")
	if err = errors.Join(err, os.WriteFile(path, file.Bytes(), 0o600)); err != nil {
		t.Fatal(err)
	}
	data, err := table.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer data.Close()
	at, vars := 0, data.Variables()
	err = data.Scan(t.Context(), func(block *sampling.Block) error {
		for _, level := range block.Bytes {
			if got := vars[at%len(starts)].Levels[level]; got != strconv.Itoa(int(cells[at])) {
				t.Fatalf("cell %d is %s, want %d", at, got, cells[at])
			}
			at++
		}
		return nil
	})
	if err != nil || at != len(cells) {
		t.Errorf("%d cells were read: %v", at, err)
	}
}
