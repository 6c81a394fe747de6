package compare

import (
	"bytes"
	"context"
	"encoding/csv"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/tensorail/tensorail/algorithms"
	"github.com/tensorail/tensorail/algorithms/models"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tt"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// estimatorFunc is a user's own estimator.
type estimatorFunc func(sampling.Samples) (*algorithms.Result, error)

func (f estimatorFunc) Fit(_ context.Context, samples sampling.Samples) (*algorithms.Result, error) {
	return f(samples)
}

// uniform ignores the rows of binary variables.
var uniform = Entry{"uniform", estimatorFunc(func(samples sampling.Samples) (*algorithms.Result, error) {
	variables := samples.Variables()
	density, err := sampling.NewDensity(must(tt.RankOne(slices.Repeat([][]float64{{0.5, 0.5}}, len(variables))...)), variables, nil)
	return &algorithms.Result{Density: density}, err
})}

var broken = Entry{"=broken", estimatorFunc(func(sampling.Samples) (*algorithms.Result, error) { return nil, errors.New("no luck") })}

// coins are independent, with the probabilities 1/4 and 3/4.
func coins(sites int) (*models.Model, error) {
	return models.Markov(sites, 2, 0, func(_ int, window []int) float64 { return float64(1 + 2*window[0]) })
}

func TestErrorsMatchClosedForms(t *testing.T) {
	var done, total int64
	report := must(OnModel(t.Context(), coins, Grid{
		Entries: []Entry{uniform, {"independent", algorithms.Independent{}}, broken},
		Rows:    []int{6400, 100}, Sites: []int{2, 5}, Seeds: 30,
		Progress: func(_ string, d, n int64) { done, total = d, n },
	}))
	if done != 360 || total != 360 || len(report.Summaries()) != 12 {
		t.Fatalf("%d of %d runs in %d cells", done, total, len(report.Summaries()))
	}
	for _, s := range report.Summaries() {
		switch s.Estimator {
		case "uniform":
			// |p|² = (5/8)^d and <p, q> = |q|² = 2^-d.
			if want := math.Sqrt(1 - math.Pow(0.8, float64(s.Sites))); math.Abs(s.Mean-want) > 1e-12 || s.Deviation > 1e-12 || s.Parameters != float64(2*s.Sites) {
				t.Errorf("%+v, want a mean of %g", s, want)
			}
		case "independent":
			// Each variable adds 2·(3/16)/N, relative to 5/8, to the squared error.
			want := math.Sqrt(0.6 * float64(s.Sites) / float64(s.Rows))
			if got := math.Hypot(s.Mean, s.Deviation); math.Abs(got/want-1) > 0.3 {
				t.Errorf("%+v, want a root mean square of %g", s, want)
			}
		default:
			if s.Failures != 30 || s.Successes != 0 {
				t.Errorf("%+v", s)
			}
		}
	}
}

func TestLikelihoodOfHeldOutRows(t *testing.T) {
	rows := must(must(coins(4)).Sample(103, nil))
	var seen []int64
	spy := Entry{"spy", estimatorFunc(func(samples sampling.Samples) (*algorithms.Result, error) {
		seen = append(seen, samples.Len())
		return uniform.Estimator.Fit(t.Context(), samples)
	})}
	for _, test := range []sampling.Samples{nil, rows} {
		for _, run := range must(OnData(t.Context(), rows, test, Grid{Entries: []Entry{spy}, Sites: []int{2, 4}, Seeds: 1})).Runs {
			if want := -float64(run.Sites) * math.Ln2; math.Abs(run.Value-want) > 1e-12 {
				t.Errorf("%+v, want %g", run, want)
			}
		}
	}
	if want := []int64{82, 82, 103, 103}; !slices.Equal(seen, want) {
		t.Errorf("fitted %v rows, want %v", seen, want)
	}
}

func TestOutputs(t *testing.T) {
	for _, grid := range []Grid{{Rows: []int{50}}, {Rows: []int{50, 90}}, {Rows: []int{50}, Sites: []int{1, 3}}, {Rows: []int{50, 90}, Sites: []int{1, 3}}} {
		grid.Entries, grid.Seeds = []Entry{uniform, broken}, 2
		report := must(OnModel(t.Context(), coins, grid))
		var text, records, picture bytes.Buffer
		_, err := must(must(report.Plot()).WriterTo(400, 300, "svg")).WriteTo(&picture)
		if err := errors.Join(err, report.WriteTable(&text), report.WriteCSV(&records)); err != nil {
			t.Fatal(err)
		}
		parsed := must(csv.NewReader(&records).ReadAll())
		if failed := parsed[2]; len(parsed) != 1+len(report.Runs) || failed[len(failed)-1] != "no luck" || failed[0][0] == '=' {
			t.Errorf("CSV: %q", parsed)
		}
		if !strings.Contains(text.String(), "2 of 2 failed") || !strings.Contains(picture.String(), ">uniform") {
			t.Errorf("table:\n%s", &text)
		}
	}
}

func TestBadGrids(t *testing.T) {
	rows := must(must(coins(4)).Sample(10, nil))
	for want, grid := range map[string]Grid{
		"at least 1":          {Rows: []int{0}},
		"two entries":         {Entries: []Entry{uniform, uniform}},
		"entry 1 needs":       {Entries: []Entry{{Name: "empty"}}},
		"8 training rows":     {Rows: []int{9}},
		"of 4 columns":        {Sites: []int{5}},
		"first =broken: no l": {Entries: []Entry{broken}},
	} {
		if _, err := OnData(t.Context(), rows, nil, grid); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
	if _, err := OnData(t.Context(), nil, nil, Grid{}); !errors.Is(err, sampling.ErrEmpty) {
		t.Errorf("nil rows: got %v", err)
	}
	if _, err := OnModel(t.Context(), func(int) (*models.Model, error) { return nil, nil }, Grid{}); !errors.Is(err, algorithms.ErrOption) {
		t.Errorf("nil model: got %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := (Paper{}).Run(ctx); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: got %v", err)
	}
}

func TestEveryDesignOfThePaperRuns(t *testing.T) {
	for _, d := range paperDesigns() {
		d.grid.Rows, d.grid.Sites, d.grid.Seeds = []int{4000}, d.grid.Sites[:1], 1
		for _, run := range must(OnModel(t.Context(), d.model, d.grid)).Runs {
			if run.Err != nil || !(run.Value > 0 && run.Value < 1) {
				t.Errorf("%s: %+v", d.name, run)
			}
		}
	}
}

func TestInfiniteDivergenceNamesItsCause(t *testing.T) {
	// Two rows span less than the model's interval.
	narrow := algorithms.TTRS{Bases: algorithms.Bases{Size: 3}}
	_, err := KLOnModel(t.Context(), models.ContinuousGinzburgLandau, Grid{Entries: []Entry{{Name: "narrow", Estimator: narrow}}, Rows: []int{2}, Sites: []int{2}, Seeds: 1})
	if err == nil || !strings.Contains(err.Error(), "give it the model's domain") {
		t.Errorf("got %v", err)
	}
}
