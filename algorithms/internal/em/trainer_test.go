package em

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tensorail/tensorail/algorithms/internal/coded"
	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/internal/engine"
	"github.com/tensorail/tensorail/internal/scale"
)

var testSpline = basis.Spline{N: 7, Low: -1, High: 3, Knots: []float64{0, 0.5, 2}}

// mixedTable has binary, continuous, three-level and complete binary columns,
// with missing cells and weights. It also returns the continuous values.
func mixedTable(rng *rand.Rand, count int) (table *coded.Table, rows []int32, values []float64) {
	table = &coded.Table{}
	levels := func(size, codes int) coded.Column {
		column := coded.Column{Size: size, Terms: 1}
		for range count {
			column.Codes = append(column.Codes, uint16(rng.IntN(codes)))
		}
		return column
	}
	for row := range count {
		rows, values = append(rows, int32(row)), append(values, 4*rng.Float64()-1)
		table.Weights = append(table.Weights, 0.5+rng.Float32())
	}
	values[0], values[1], values[2] = math.NaN(), -1, 3
	table.Columns = []coded.Column{levels(2, 3), coded.SplineColumn(coded.Spline{Smooth: testSpline}, values), levels(3, 4), levels(2, 2)}
	return table, rows, values
}

// likelihoods returns the likelihood of a row's cell under each symbol.
func likelihoods(table *coded.Table, values []float64, k int, row int32) []float64 {
	column := table.Columns[k]
	result := make([]float64, column.Size)
	switch code := int(column.Codes[row]); {
	case code == column.Size:
		return slices.Repeat([]float64{1}, column.Size)
	case column.Shares == nil:
		result[code] = 1
	default:
		testSpline.Eval(result, values[row:row+1])
		for j, mass := range basis.Integrals(testSpline, testSpline.Low, testSpline.High) {
			result[j] /= mass
		}
	}
	return result
}

type plainCore struct {
	Left, Size, Right int
	Values            []float64
}

func newCore(left, size, right int) plainCore {
	return plainCore{left, size, right, make([]float64, left*size*right)}
}

func (c plainCore) Row(left, symbol int) []float64 {
	return c.Values[(left*c.Size+symbol)*c.Right:][:c.Right]
}

// paths visits every sequence of symbols and states with its joint likelihood.
func paths(cores []plainCore, cells [][]float64, visit func(symbols, states []int, joint float64)) {
	symbols, states := make([]int, len(cores)), make([]int, len(cores)+1)
	var walk func(k int, joint float64)
	walk = func(k int, joint float64) {
		if k == len(cores) {
			visit(symbols, states, joint)
			return
		}
		for symbol, likelihood := range cells[k] {
			for b, value := range cores[k].Row(states[k], symbol) {
				if symbols[k], states[k+1] = symbol, b; likelihood > 0 {
					walk(k+1, joint*likelihood*value)
				}
			}
		}
	}
	walk(0, 1)
}

func enumerate(cores []plainCore, table *coded.Table, values []float64, row int32) (cells [][]float64, total float64) {
	for k := range cores {
		cells = append(cells, likelihoods(table, values, k, row))
	}
	paths(cores, cells, func(_, _ []int, joint float64) { total += joint })
	return cells, total
}

func TestStepMatchesEnumeration(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	table, rows, values := mixedTable(rng, 60)
	m := newMixture(table, rows, []int{3, 18, 5}, firstSmoothing, rng)
	var trainer Trainer
	scores, err := trainer.Scores(t.Context(), m, table, rows)
	if err != nil {
		t.Fatal(err)
	}
	var cores, want []plainCore
	for k := range m.sites {
		s := &m.sites[k]
		cores, want = append(cores, newCore(s.left, s.size, s.right)), append(want, newCore(s.left, s.size, s.right))
		s.addTo(cores[k].Values, s.right, 1)
	}
	for _, row := range rows {
		cells, total := enumerate(cores, table, values, row)
		if math.Abs(scores[row]-math.Log(total)) > 1e-5 {
			t.Fatalf("row %d scores %v, want %v", row, scores[row], math.Log(total))
		}
		paths(cores, cells, func(symbols, states []int, joint float64) {
			for k, symbol := range symbols {
				want[k].Row(states[k], symbol)[states[k+1]] += float64(table.Weights[row]) * joint / total
			}
		})
	}
	if err := trainer.Run(t.Context(), m, table, rows, Pass{Batches: 1, Gain: 1}); err != nil {
		t.Fatal(err)
	}
	for k, core := range want {
		for i, count := range core.Values {
			got := float64(m.sites[k].count(i/core.Right%core.Size, i/core.Right/core.Size)[i%core.Right])
			if math.Abs(got-count) > 1e-4*count+1e-12 {
				t.Fatalf("site %d, entry %d: expected count %v, want %v", k, i, got, count)
			}
		}
	}
}

func TestPlainEMNeverLosesLikelihood(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	table, rows, _ := mixedTable(rng, 200)
	m := newMixture(table, rows, []int{4, 4, 4}, Smoothing{Transition: 1e-6, Pair: 1e-6, Emission: 1e-6}, rng)
	var trainer Trainer
	var history []float64
	for range 30 {
		if err := trainer.Run(t.Context(), m, table, rows, Pass{Batches: 1, Gain: 1}); err != nil {
			t.Fatal(err)
		}
		scores, _ := trainer.Scores(t.Context(), m, table, rows)
		history = append(history, table.Mean(rows, scores))
	}
	if !slices.IsSorted(history) || history[29] < history[0]+0.02 {
		t.Errorf("log-likelihoods %v do not rise", history)
	}
}

func TestCoresAreTheMeanOfTheModels(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	table, rows, values := mixedTable(rng, 30)
	first := newMixture(table, rows, []int{3, 3, 3}, firstSmoothing, rng)
	models := []*Model{first.grow(table, []int{5, 6, 4}, rng), newChain(table, rows, firstSmoothing)}
	var cores []plainCore
	for _, core := range Cores(models) {
		cores = append(cores, newCore(coded.Shape(core)))
		copy(cores[len(cores)-1].Values, core.Values())
	}
	if cores[0].Right != 2 || cores[3].Left != 2 || cores[1].Right != 6 {
		t.Errorf("ranks %d, %d, %d were not tightened to 2, 6, 2", cores[0].Right, cores[1].Right, cores[3].Left)
	}
	var trainer Trainer
	a, _ := trainer.Scores(t.Context(), models[0], table, rows)
	b, _ := trainer.Scores(t.Context(), models[1], table, rows)
	for _, row := range rows {
		_, got := enumerate(cores, table, values, row)
		if want := (math.Exp(a[row]) + math.Exp(b[row])) / 2; math.Abs(got-want) > 1e-5*want {
			t.Errorf("row %d has likelihood %v, want %v", row, got, want)
		}
	}
}

func TestAStartKeepsTheLawOfItsTrainInAnyGauge(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	table, rows, values := mixedTable(rng, 20)
	ranks, start := []int{1, 3, 5, 2, 1}, Start{}
	var cores []plainCore
	for k, column := range table.Columns {
		core := newCore(ranks[k], column.Size, ranks[k+1])
		for i := range core.Values {
			core.Values[i] = math.Exp(2 * rng.NormFloat64())
		}
		cores, start.Cores = append(cores, core), append(start.Cores, engine.New(slices.Clone(core.Values), coded.Axes(core.Left, core.Size, core.Right)...))
	}
	mass, anything := 0.0, make([][]float64, len(cores))
	for k, core := range cores {
		anything[k] = slices.Repeat([]float64{1}, core.Size)
	}
	paths(cores, anything, func(_, _ []int, joint float64) { mass += joint })
	scores, err := new(Trainer).Scores(t.Context(), start.model(table, rows, Smoothing{Transition: 1e-9, Pair: 1e-9, Emission: 1e-9}), table, rows)
	if err != nil {
		t.Fatal(err)
	}
	for _, row := range rows {
		if _, total := enumerate(cores, table, values, row); !(math.Abs(scores[row]-math.Log(total/mass)) < 1e-3) {
			t.Errorf("row %d scores %v, want %v", row, scores[row], math.Log(total/mass))
		}
	}
}

// generalScores scores rows with the engine's batches, which take any network.
func generalScores(sums *engine.Sums[float64], table *coded.Table, rows []int32) []float64 {
	batch, scores := sums.NewBatch(len(rows)), make([]float64, len(rows))
	for k, column := range table.Columns {
		if column.Shares == nil {
			levels := make([]int, len(rows))
			for i, row := range rows {
				if levels[i] = int(column.Codes[row]); levels[i] == column.Size {
					levels[i] = -1
				}
			}
			batch.Observe(k, levels)
			continue
		}
		weights := make([]float64, len(rows)*column.Size)
		for i, row := range rows {
			column.Each(row, func(symbol int, share float32) { weights[i*column.Size+symbol] = float64(share) })
			scores[i] += float64(column.LogScales[row])
		}
		batch.Weigh(k, weights, func(i int) bool { return int(column.Codes[rows[i]]) == column.Size })
	}
	totals, err := batch.Total()
	if err != nil {
		panic(err)
	}
	for i, total := range totals {
		logAbs, _ := total.LogAndSign(scale.Factor{})
		scores[i] += logAbs
	}
	return scores
}

func TestScoresEqualThoseOfTheEngine(t *testing.T) {
	rng := rand.New(rand.NewPCG(9, 10))
	table, rows, _ := mixedTable(rng, 300)
	// So long a row's likelihood is far below the range of float32.
	table.Columns = slices.Repeat(table.Columns, 60)
	m := newMixture(table, rows, slices.Repeat([]int{5}, len(table.Columns)-1), firstSmoothing, rng)
	scores, err := new(Trainer).Scores(t.Context(), m, table, rows)
	if err != nil {
		t.Fatal(err)
	}
	for row, want := range generalScores(engine.Chain(Cores([]*Model{m}), nil).Weighted(nil), table, rows) {
		if !(math.Abs(scores[row]-want) < 1e-6*math.Abs(want)) {
			t.Fatalf("row %d scores %v, want %v", row, scores[row], want)
		}
	}
}

// BenchmarkScores shows what the float32 sweep gains over the engine's batches.
func BenchmarkScores(b *testing.B) {
	rng := rand.New(rand.NewPCG(7, 8))
	table, rows, _ := mixedTable(rng, 1024)
	table.Columns = slices.Repeat(table.Columns[3:], 64)
	m := newMixture(table, rows, slices.Repeat([]int{32}, 63), firstSmoothing, rng)
	b.Run("sweep", func(b *testing.B) {
		var trainer Trainer
		for b.Loop() {
			if _, err := trainer.Scores(b.Context(), m, table, rows); err != nil {
				b.Fatal(err)
			}
		}
	})
	b.Run("engine", func(b *testing.B) {
		sums := engine.Chain(Cores([]*Model{m}), nil).Weighted(nil)
		for b.Loop() {
			generalScores(sums, table, rows)
		}
	})
}

func BenchmarkPass(b *testing.B) {
	const count, width = 8192, 64
	rng := rand.New(rand.NewPCG(7, 8))
	table, rows, _ := mixedTable(rng, count)
	for name, column := range map[string]coded.Column{"binary": table.Columns[3], "spline": table.Columns[1]} {
		wide := &coded.Table{Columns: slices.Repeat([]coded.Column{column}, width), Weights: table.Weights}
		for label, rank := range map[string]int{"16": 16, "32": 32, "64": 64} {
			b.Run(name+"/rank"+label, func(b *testing.B) {
				m := newMixture(wide, rows, slices.Repeat([]int{rank}, width-1), firstSmoothing, rng)
				var trainer Trainer
				for b.Loop() {
					if err := trainer.Run(b.Context(), m, wide, rows, Pass{count / batchRows, 0.9, 1.6}); err != nil {
						b.Fatal(err)
					}
				}
				cells := float64(b.N * count * width)
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/cells, "ns/cell")
				b.ReportMetric(cells*float64(6*column.Terms*rank*rank)/float64(b.Elapsed().Nanoseconds()), "GFLOP/s")
			})
		}
	}
}
