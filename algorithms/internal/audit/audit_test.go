package audit_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tensorail/tensorail/algorithms/internal/audit"
	"github.com/tensorail/tensorail/algorithms/models"
	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func watched(samples sampling.Samples) *audit.Witness {
	witness := audit.Watch(samples)
	if err := witness.Scan(context.Background(), func(*sampling.Block) error { return nil }); err != nil {
		panic(err)
	}
	return witness
}

func lostPairs(samples sampling.Samples, density *sampling.Density) []audit.Pair {
	return must(watched(samples).LostPairs(context.Background(), density))
}

// splineChain is a Markov chain of continuous variables, each close to the one before.
func splineChain(sites int) *sampling.Density {
	const size = 12
	var vars []sampling.Variable
	var term sampling.Term
	for site := range sites {
		vars = append(vars, sampling.Continuous(fmt.Sprint("x", site+1), basis.Spline{N: size, High: 1}))
		if site > 0 {
			near := make([]float64, size*size)
			for at := range near {
				near[at] = math.Exp(-2 * math.Abs(float64(at/size-at%size)))
			}
			term.Factors = append(term.Factors, must(tensor.FromSlice(near, tensor.Dim(vars[site-1].Name, size), tensor.Dim(vars[site].Name, size))))
		}
	}
	return must(sampling.NewNetworkDensity(vars, term))
}

// A design changes how draws were collected, and leaves their model right.
type design func(rng *rand.Rand, row []float64) (weight float64)

var designs = map[string]design{
	"plain":  func(*rand.Rand, []float64) float64 { return 1 },
	"survey": func(rng *rand.Rand, _ []float64) float64 { return math.Exp(1.5 * rng.NormFloat64()) },
	// Rows that agree in their first two cells are kept once in ten times, and weighted to make up.
	"undersampled": func(rng *rand.Rand, row []float64) float64 {
		switch {
		case math.Abs(row[0]-row[1]) > 0.1:
			return 1.5
		case rng.IntN(10) == 0:
			return 15
		}
		return 0
	},
	"gaps": func(rng *rand.Rand, row []float64) float64 {
		for column, cell := range row {
			if rng.Float64() < 0.1 || cell > 0.5 && rng.Float64() < 0.5 {
				row[column] = math.NaN()
			}
		}
		return 1
	},
}

func collect(density *sampling.Density, rows int, seed uint64, change design) sampling.Samples {
	block, rng := must(density.Sample(rows, rand.NewPCG(seed, 1))).Block(), rand.New(rand.NewPCG(seed, 2))
	var values, weights []float64
	for row := range rows {
		cells := block.Row(nil, row)
		weights = append(weights, change(rng, cells))
		values = append(values, cells...)
	}
	return must(sampling.FromValues(density.Variables(), values, weights))
}

func exactModels(wide int) map[string]*sampling.Density {
	return map[string]*sampling.Density{
		"narrow":     must(models.RandomMarkov(6, 3, 2, nil)).Density(),
		"levels":     must(models.RandomMarkov(3, 40, 1, nil)).Density(),
		"continuous": splineChain(4),
		"wide":       must(models.RandomMarkov(wide, 2, 1, nil)).Density(),
	}
}

// falseAlarms audits exact models against their own draws.
func falseAlarms(t testing.TB, wide, seeds int, sizes ...int) (alarms, audits int) {
	for model, density := range exactModels(wide) {
		for name, change := range designs {
			for _, rows := range sizes {
				for seed := range uint64(seeds) {
					audits++
					if lost := lostPairs(collect(density, rows, seed, change), density); lost != nil {
						alarms++
						t.Logf("%s, %s, %d rows, seed %d: %v", model, name, rows, seed, lost)
					}
				}
			}
		}
	}
	return alarms, audits
}

func TestRightModelsRaiseNoAlarm(t *testing.T) {
	if alarms, audits := falseAlarms(t, 60, 1, 40, 600); alarms > 0 {
		t.Errorf("%d alarms in %d audits", alarms, audits)
	}
}

func BenchmarkFalseAlarms(b *testing.B) {
	for b.Loop() {
		alarms, audits := falseAlarms(b, 500, 25, 30, 100, 500, 3000)
		b.ReportMetric(float64(alarms), "alarms")
		b.ReportMetric(float64(audits), "audits")
	}
}

// copying returns a design in which the last cell repeats the first, but for a share of the rows.
func copying(noise float64, then design) design {
	return func(rng *rand.Rand, row []float64) float64 {
		if row[len(row)-1] = row[0]; rng.Float64() < noise {
			row[len(row)-1] = 1 - row[0]
		}
		return then(rng, row)
	}
}

func coins(sites int) *sampling.Density {
	return must(models.Markov(sites, 2, 1, func(int, []int) float64 { return 1 })).Density()
}

func TestALostPairIsFound(t *testing.T) {
	const noise = 0.15
	want := math.Ln2 + noise*math.Log(noise) + (1-noise)*math.Log(1-noise)
	for name, change := range designs {
		lost := lostPairs(collect(coins(5), 3000, 1, copying(noise, change)), coins(5))
		if len(lost) != 1 || lost[0].Columns != [2]string{"x1", "x5"} || math.Abs(lost[0].Lost-want) > 0.08 || math.Abs(lost[0].Information-lost[0].Lost) > 1e-9 {
			t.Errorf("%s: got %v, want %.3f nats of x1 and x5", name, lost, want)
		}
	}
}

func TestAFarPairIsFoundAmongManyColumns(t *testing.T) {
	model := coins(2000)
	if lost := lostPairs(collect(model, 300, 1, copying(0.03, designs["plain"])), model); len(lost) != 1 || lost[0].Columns != [2]string{"x1", "x2000"} {
		t.Errorf("got %v", lost)
	}
}

func TestABlurredPairIsFound(t *testing.T) {
	model := splineChain(2)
	lost := lostPairs(collect(model, 300, 1, copying(0, designs["plain"])), model)
	if len(lost) != 1 || lost[0].Lost > 0.8*lost[0].Information {
		t.Errorf("got %v, want a pair that is partly kept", lost)
	}
}

func TestCountedRowsAreEvidence(t *testing.T) {
	cells := []float64{0, 0, 0, 1, 1, 0, 1, 1}
	for _, c := range []struct {
		weights []float64
		lost    int
	}{{[]float64{400, 100, 100, 400}, 1}, {[]float64{4, 1, 1, 4}, 0}, {[]float64{400.5, 100, 100, 400}, 0}, {[]float64{4e307, 1e307, 1e307, 4e307}, 0}} {
		if lost := lostPairs(must(sampling.FromValues(sampling.Indexed(2, 2), cells, c.weights)), coins(2)); len(lost) != c.lost {
			t.Errorf("weights %v: got %v", c.weights, lost)
		}
	}
}

func TestImpossibleRowsAreThoseAloneInALevel(t *testing.T) {
	nan := math.NaN()
	vars := []sampling.Variable{sampling.Categorical("few", "a", "b"), sampling.Categorical("many", "a", "b", "c", "d"), sampling.Categorical("declared", "a", "b", "c")}
	cells := []float64{0, 0, 0, 0, 0, 0, 0, nan, 1, 0, 1, 0, 0, 2, 0, 1, 3, 0}
	for _, c := range []struct {
		weights []float64
		share   float64
		columns []audit.Unseen
	}{
		{nil, 0.5, []audit.Unseen{{"many", 0.5}, {"few", 1.0 / 6}}},
		{[]float64{1, 1, 1, 2, 1, 2}, 0.125, []audit.Unseen{{"many", 0.125}}},
		{[]float64{0.5, 0.5, 0.5, 0.25, 0.25, 2}, 0.625, []audit.Unseen{{"many", 0.625}, {"few", 0.5}}},
		{[]float64{100, 1, 1, 1, 1, 1}, 0, nil},
	} {
		share, columns := watched(must(sampling.FromValues(vars, cells, c.weights))).Impossible()
		if math.Abs(share-c.share) > 1e-12 || !slices.EqualFunc(columns, c.columns, func(a, b audit.Unseen) bool { return a.Column == b.Column && math.Abs(a.Share-b.Share) < 1e-12 }) {
			t.Errorf("weights %v: got %v, %v", c.weights, share, columns)
		}
	}
}

func BenchmarkWideAudit(b *testing.B) {
	model := must(models.RandomMarkov(10_000, 2, 1, nil))
	rows := must(model.Sample(2000, nil))
	for b.Loop() {
		lostPairs(rows, model.Density())
	}
}
