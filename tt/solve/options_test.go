package solve

import (
	"context"
	"math"
	"runtime"
	"slices"
	"testing"

	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

type solver func(ctx context.Context, a *tt.Operator[float64], x *tt.Train[float64], options Options) (*tt.Train[float64], error)

func trainOf(solution *Solution[float64], err error) (*tt.Train[float64], error) {
	if err != nil {
		return nil, err
	}
	return solution.Train, nil
}

var solvers = map[string]solver{
	"Lowest": func(ctx context.Context, a *tt.Operator[float64], x *tt.Train[float64], options Options) (*tt.Train[float64], error) {
		spectrum, err := Lowest(ctx, a, 1, options, x)
		if err != nil {
			return nil, err
		}
		return spectrum.States[0], nil
	},
	"Linear": func(ctx context.Context, a *tt.Operator[float64], x *tt.Train[float64], options Options) (*tt.Train[float64], error) {
		return trainOf(Linear(ctx, a, x, options))
	},
	"Evolve": func(ctx context.Context, a *tt.Operator[float64], x *tt.Train[float64], options Options) (*tt.Train[float64], error) {
		return trainOf(Evolve(ctx, a, x, -0.01, options))
	},
}

func TestBadInputIsAnError(t *testing.T) {
	a, x := diffusion(3, 3, 0), must(tt.Constant(1.0, 3, 3, 3))
	oblong := must(tt.AsOperator(must(tt.Constant(1.0, 9, 6, 9)), []int{3, 3, 3}))
	for name, run := range solvers {
		t.Run(name, func(t *testing.T) {
			ctx := t.Context()
			wantError(t, second(run(ctx, nil, x, Options{})), tensor.ErrShape, "operator")
			wantError(t, second(run(ctx, new(tt.Operator[float64]), x, Options{})), tensor.ErrShape, "operator")
			wantError(t, second(run(ctx, a, nil, Options{})), tensor.ErrShape, "nil")
			wantError(t, second(run(ctx, a, new(tt.Train[float64]), Options{})), tensor.ErrShape, "no sites")
			wantError(t, second(run(ctx, oblong, x, Options{})), tensor.ErrShape, "2 rows and 3 columns")
			wantError(t, second(run(ctx, a, must(tt.Constant(1.0, 3, 3)), Options{})), tensor.ErrShape, "2 sites")
			wantError(t, second(run(ctx, a, must(tt.Constant(1.0, 3, 4, 3)), Options{})), tensor.ErrShape, "site 1")
			for _, options := range []Options{{Tol: -1}, {Tol: math.NaN()}, {MaxRank: -1}, {MaxSweeps: -1}} {
				wantError(t, second(run(ctx, a, x, options)), tensor.ErrOption, "")
			}
		})
	}
}

func TestSolversRepeatReportAndStop(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	a, x := diffusion(4, 3, 0), must(tt.Random[float64](nil, []int{3, 3, 3, 3}, 2))
	for name, run := range solvers {
		var last [2]int64
		runtime.GOMAXPROCS(1)
		first := must(run(t.Context(), a, x, Options{Tol: 1e-5, Progress: func(_ string, done, total int64) { last = [2]int64{done, total} }}))
		runtime.GOMAXPROCS(3)
		again := must(run(t.Context(), a, x, Options{Tol: 1e-5}))
		if !slices.Equal(must(first.Dense()).Data(), must(again.Dense()).Data()) || last[0] == 0 || last[0] != last[1] {
			t.Errorf("%s: results differ, or progress ended at %v", name, last)
		}
		ctx, cancel := context.WithCancel(t.Context())
		wantError(t, second(run(ctx, a, x, Options{Progress: func(string, int64, int64) { cancel() }})), context.Canceled, "")
		cancel()
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	stop := func(string, int64, int64) { cancel() }
	wantError(t, second(Complete(ctx, []int{2, 2}, []int{0, 1, 1, 0}, []float64{1, 2}, Options{Progress: stop})), context.Canceled, "")
	_, _, err := Extremes(ctx, x, SearchOptions{})
	wantError(t, err, context.Canceled, "")
}
