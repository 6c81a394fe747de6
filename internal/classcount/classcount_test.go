package classcount

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/sampling"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// problem is a random plan with one fit, and rows with whole weights and missing cells.
type problem struct {
	*Plan
	*Alphabet
	rows    [][]float64
	weights []float64
}

func randomProblem(rng *rand.Rand) problem {
	columns, classes := 1+rng.IntN(5), 1+rng.IntN(6)
	p := problem{Plan: &Plan{Context: rng.IntN(4), Smoothing: Smoothing{Table: 5, Marginal: 2, Pooled: 0.7}, Fits: make([]Fit, 1)}}
	fit, variables := &p.Fits[0], make([]sampling.Variable, columns)
	randomBytes := func(count int) (compact []byte) {
		for range count {
			compact = append(compact, Compact(rng.NormFloat64()))
		}
		return compact
	}
	fit.Weights = randomBytes(classes)
	for column := range variables {
		size := 1 + rng.IntN(3)
		variables[column] = sampling.Categorical([]string{"class", "b", "c", "d", "e"}[column], []string{"x", "y", "z"}[:size]...)
		p.Common, fit.Parents = append(p.Common, uint16(rng.IntN(size))), append(fit.Parents, rng.IntN(column+1)-1)
		fit.Odds = append(fit.Odds, randomBytes((size-1)*classes)...)
	}
	p.Alphabet = must(NewAlphabet(variables))
	for range 40 {
		row := make([]float64, columns)
		for column, size := range p.Sizes {
			if row[column] = float64(rng.IntN(size)); rng.IntN(8) == 0 {
				row[column] = math.NaN()
			}
		}
		p.rows, p.weights = append(p.rows, row), append(p.weights, float64(rng.IntN(3)))
	}
	return p
}

func normalised(values []float64) []float64 {
	floats.Scale(1/floats.Sum(values), values)
	return values
}

// posterior follows the comment on Classes.
func (p problem) posterior(row []float64) (joint []float64) {
	fit := p.Fits[0]
	for class, weight := range fit.Weights {
		product, next := math.Exp(float64(int8(weight))/8), class
		for column, size := range p.Sizes {
			odds := slices.Repeat([]float64{1}, size)
			for symbol := range odds {
				if symbol != int(p.Common[column]) {
					odds[symbol], next = math.Exp(float64(int8(fit.Odds[next]))/8), next+len(fit.Weights)
				}
			}
			if !math.IsNaN(row[column]) {
				product *= normalised(odds)[int(row[column])]
			}
		}
		joint = append(joint, product)
	}
	return normalised(joint)
}

// laws returns a column's law in a class and over all classes, after the cells of a row
// in a context, by going through the rows for each length of it.
func (p problem) laws(column, class int, context []int, cells []float64) (own, pooled []float64) {
	own, pooled = make([]float64, p.Sizes[column]), make([]float64, p.Sizes[column])
	for i, row := range p.rows {
		if !math.IsNaN(row[column]) && !slices.ContainsFunc(context, func(c int) bool { return row[c] != cells[c] }) {
			own[int(row[column])] += p.weights[i] * p.posterior(row)[class]
			pooled[int(row[column])] += p.weights[i]
		}
	}
	if len(context) == 0 {
		floats.AddConst(0.5, pooled)
		floats.AddScaled(own, p.Smoothing.Marginal, normalised(pooled))
	} else {
		tilt, shorter := p.laws(column, class, context[:len(context)-1], cells)
		floats.AddScaled(pooled, p.Smoothing.Pooled, shorter)
		floats.Div(tilt, shorter)
		floats.Mul(tilt, normalised(pooled))
		floats.AddScaled(own, p.Smoothing.Table, normalised(tilt))
	}
	if len(p.Fits[0].Weights) == 1 {
		return slices.Clone(pooled), pooled
	}
	return normalised(own), pooled
}

// logProb cuts each context at its first missing cell.
func (p problem) logProb(cells []float64) float64 {
	fit, total := p.Fits[0], 0.0
	for class := range fit.Weights {
		product := 0.0
		for i, row := range p.rows {
			product += p.weights[i] * p.posterior(row)[class] / floats.Sum(p.weights)
		}
		for column, cell := range cells {
			var context []int
			for at := fit.Parents[column]; at >= 0 && len(context) < p.Context && !math.IsNaN(cells[at]); at = fit.Parents[at] {
				context = append(context, at)
			}
			if !math.IsNaN(cell) {
				own, _ := p.laws(column, class, context, cells)
				product *= own[int(cell)]
			}
		}
		total += product
	}
	return math.Log(total)
}

func TestSketchAgainstNaiveCounts(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for trial := range 25 {
		p := randomProblem(rng)
		if err := p.Check(p.Sizes); err != nil {
			t.Fatal(err)
		}
		sketch := must(NewSketch(p.Plan, p.Alphabet))
		sums, counter := make([]float64, sketch.Cells()), sketch.NewCounter()
		block := &sampling.Block{Rows: len(p.rows), Cols: len(p.Sizes), Values: slices.Concat(p.rows...), Weights: p.weights}
		if err := counter.Add(t.Context(), sums, block); err != nil {
			t.Fatal(err)
		}
		density := must(sampling.NewNetworkDensity(p.Variables, must(sketch.Terms(t.Context(), sums, floats.Sum(p.weights)))...))
		if logMass, _ := density.LogMass(); math.Abs(logMass) > 1e-12 {
			t.Errorf("trial %d: the log of the mass is %v", trial, logMass)
		}
		scores := make([]float64, 6)
		Counted{sketch.layouts[0], len(p.Fits[0].Weights), sums[tallyCells:], 1}.Score(scores, sketch.layouts[0].Cells(counter.rows), p.Smoothing, nil)
		for i, score := range scores {
			want := p.logProb(p.rows[i])
			if !(math.Abs(score-want) < 1e-11) {
				t.Errorf("trial %d: row %v scores %v, want %v", trial, p.rows[i], score, want)
			}
			if got := density.LogProb(p.rows[i]); !floats.HasNaN(p.rows[i]) && !(math.Abs(got-want) < 1e-11) {
				t.Errorf("trial %d: the density of %v is %v, want %v", trial, p.rows[i], got, want)
			}
		}
	}
}

func TestBinsAreAsWideAsTheirSplines(t *testing.T) {
	for _, spline := range []basis.Spline{{N: 1, High: 1}, {N: 5, Low: -1, High: 3, Degree: 1}, {N: 8, High: 100, Knots: []float64{1, 1.5, 2, 40}}} {
		alphabet, low := must(NewAlphabet([]sampling.Variable{sampling.Continuous("x", spline)})), spline.Low
		for bin, width := range basis.Integrals(spline, spline.Low, spline.High) {
			if first, last := alphabet.Symbol(0, low+1e-9), alphabet.Symbol(0, low+width-1e-9); int(first) != bin || int(last) != bin {
				t.Errorf("%v: the ends of bin %d have the symbols %d and %d", spline, bin, first, last)
			}
			low += width
		}
	}
}

func TestCheckNamesWhatIsWrong(t *testing.T) {
	for want, damage := range map[string]func(*Plan){
		"<nil>":                   func(*Plan) {},
		"for 2 columns":           func(p *Plan) { p.Common = p.Common[:2] },
		"context of 9":            func(p *Plan) { p.Context = 9 },
		"no fit":                  func(p *Plan) { p.Fits = nil },
		"smoothing of 0":          func(p *Plan) { p.Smoothing.Pooled = 0 },
		"no symbol 2":             func(p *Plan) { p.Common[1] = 2 },
		"other numbers of levels": func(p *Plan) { p.Fits[0].Odds = nil },
		"no forest":               func(p *Plan) { p.Fits[0].Parents[0] = 2 },
		"forest of":               func(p *Plan) { p.Fits[0].Parents[0] = 3 },
	} {
		plan := &Plan{1, Smoothing{1, 1, 1}, make([]uint16, 3), []Fit{{[]int{-1, 0, 1}, Classes{make([]byte, 2), make([]byte, 6)}}}}
		if damage(plan); !strings.Contains(fmt.Sprint(plan.Check([]int{2, 2, 2})), want) {
			t.Errorf("got %v, want %q", plan.Check([]int{2, 2, 2}), want)
		}
	}
}
