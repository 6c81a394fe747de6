package contract

import (
	"context"
	"errors"
	"slices"
	"testing"

	"github.com/tensorail/tensorail/internal/kernel"
)

// countdown is a context that ends after some looks at it.
type countdown struct {
	context.Context
	looks int
}

func (c *countdown) Err() error {
	if c.looks--; c.looks < 0 {
		return context.Canceled
	}
	return nil
}

func TestLongStepRunsInPartsAndStopsBetweenThem(t *testing.T) {
	const rows, depth, columns = 13, 5, 6
	loops := []kernel.Loop{{Size: rows, A: depth, C: columns}, {Size: depth, A: 1, B: columns}, {Size: columns, B: 1, C: 1}}
	values := make([]float64, rows*depth)
	for cell := range values {
		values[cell] = float64(1 + cell%7)
	}
	want := make([]float64, rows*columns)
	for cell := range want {
		for k := range depth {
			want[cell] += values[cell/columns*depth+k] * values[k*columns+cell%columns]
		}
	}
	for _, longest := range []float64{1, 40, 200} {
		step, got := newStepKernel[float64](loops, false, longest), make([]float64, len(want))
		if err := step.run(&countdown{t.Context(), 1}, got, values, values); !errors.Is(err, context.Canceled) || got[0] == 0 || got[len(got)-1] != 0 {
			t.Errorf("parts of %v: cancelled run gave %v, %v", longest, got, err)
		}
		if err := step.run(t.Context(), got, values, values); err != nil || !slices.Equal(got, want) {
			t.Errorf("parts of %v: got %v, %v; want %v", longest, got, err, want)
		}
	}
}
