package parallel

import (
	"context"
	"errors"
	"fmt"
	"testing"
)

func TestEachTaskRunsOnce(t *testing.T) {
	runs := make([]int, 1000)
	err := For(t.Context(), len(runs), func(_, task int) error { runs[task]++; return nil })
	for task, count := range runs {
		if count != 1 || err != nil {
			t.Fatalf("task %d ran %d times, error %v", task, count, err)
		}
	}
}

func TestLowestFailureWins(t *testing.T) {
	err := For(t.Context(), 1000, func(_, task int) error {
		if task < 500 {
			return nil
		}
		return fmt.Errorf("task %d", task)
	})
	if err == nil || err.Error() != "task 500" {
		t.Errorf("got %v", err)
	}
}

func TestCancellation(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	err := For(ctx, 10, func(_, _ int) error { return errors.New("ran") })
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
