package sketching

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/tensorail/tensorail/sampling"
)

// columnTotals is a planner that sums each column, times a factor.
type columnTotals struct{ factor, columns int }

func (c columnTotals) families(side) ([]family, error) { return nil, errNoChain(c) }

func (c columnTotals) describe() description {
	return description{Kind: customKind, Settings: fmt.Appendf(nil, "[%d]", c.factor)}
}

func (c columnTotals) plan(l *layout) (plan, error) { return columnTotals{c.factor, len(l.vars)}, nil }

func (c columnTotals) size() (arrays, cells int) { return 1, c.columns }

func (c columnTotals) newSummer() summer { return c }

func (c columnTotals) add(_ context.Context, a *Accumulator, block *sampling.Block) error {
	for i, cell := range block.Values {
		a.array(0)[i%c.columns] += float64(c.factor) * cell
	}
	return nil
}

func TestPlannerTravelsInParts(t *testing.T) {
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	vars, err := numbered([]string{"a", "b"}, []int{3, 3})
	check(err)
	filled := func(factor int) *Accumulator {
		a, err := NewAccumulator(vars, columnTotals{factor: factor})
		check(err)
		check(a.Add(&sampling.Block{Rows: 2, Cols: 2, Values: []float64{1, 2, 0, 2}}))
		return a
	}
	data, err := filled(5).MarshalBinary()
	check(err)
	if !strings.Contains(string(data), `"version":2`) {
		t.Error("the part is not of version 2")
	}
	var part Accumulator
	check(part.UnmarshalBinary(data))
	check(part.Merge(filled(5)))
	_, arrays, err := part.planned()
	check(err)
	if !slices.Equal(arrays[0], []float64{10, 40}) {
		t.Errorf("the merged sums are %v", arrays)
	}
	if err := part.Merge(filled(6)); !errors.Is(err, ErrMismatch) {
		t.Errorf("merging other settings: %v", err)
	}
	if _, err := part.Moments(); !errors.Is(err, ErrSketch) {
		t.Errorf("the moments of a planner: %v", err)
	}
}
