package sampling_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

const exactly = 1e-10

// randomEvidence returns evidence of a random kind on a variable, or none, and
// the axis that it leaves.
func randomEvidence(random *rand.Rand, variable sampling.Variable) ([]sampling.Evidence, axis) {
	kind, name := random.IntN(4), variable.Name
	switch {
	case kind < 2:
		return nil, axisOf(variable, math.Inf(-1), math.Inf(1))
	case variable.IsCategorical():
		var levels []string
		var cells []float64
		for _, level := range random.Perm(variable.Size())[:kind-1] {
			levels, cells = append(levels, variable.Levels[level]), append(cells, float64(level))
		}
		return []sampling.Evidence{sampling.Is(name, levels...)}, atCells(cells...)
	}
	low, high := variable.Basis.Domain()
	from := low + (high-low)*random.Float64()/2
	if kind == 2 {
		return []sampling.Evidence{sampling.Equals(name, from)}, atCells(from)
	}
	to := from + (high-low)*(0.2+random.Float64())
	return []sampling.Evidence{sampling.Between(name, from, math.Inf(1)), sampling.Between(name, -9, to)}, axisOf(variable, from, to)
}

// valueOf is the number that a cell stands for in moments.
func valueOf(variable sampling.Variable, cell float64) float64 {
	if variable.Name == "count" {
		return ok(strconv.ParseFloat(variable.Levels[int(cell)], 64))
	}
	return cell
}

// A scenario is a random density given random evidence, beside its enumeration.
type scenario struct {
	*sampling.Density
	oracle
	vars []sampling.Variable
	axes []axis
}

func forScenarios(t *testing.T, check func(t *testing.T, random *rand.Rand, s scenario)) {
	seeds := uint64(40)
	if testing.Short() {
		seeds = 12
	}
	// The second half of the seeds give networks.
	for seed := range 2 * seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			random, vars := seeded(seed), mixedVariables()
			random.Shuffle(len(vars), func(i, j int) { vars[i], vars[j] = vars[j], vars[i] })
			vars = vars[:1+seed%4]
			d := randomDensity(random, vars, random.Perm(len(vars)), 1+random.IntN(3), 0.03*float64(seed%3))
			if seed >= seeds {
				d = randomNetwork(random, vars, 0.03*float64(seed%3))
			}
			s, mass := scenario{Density: d, vars: vars}, enumerate(d, axesOf(vars)).mass
			var all []sampling.Evidence
			for _, variable := range vars {
				evidence, left := randomEvidence(random, variable)
				all, s.axes = append(all, evidence...), append(s.axes, left)
				s.Density = ok(s.Condition(evidence...))
			}
			s.oracle = enumerate(d, s.axes)
			agree(t, "Probability", ok(d.Probability(all...)), s.mass/mass, exactly)
			logMass, sign := s.LogMass()
			agree(t, "mass", sign*math.Exp(logMass), s.mass, exactly)
			check(t, random, s)
		})
	}
}

func (s scenario) value(row []float64, column int) float64 {
	return valueOf(s.vars[column], row[column])
}

// over enumerates the scenario with one axis replaced, and returns the mass.
func (s scenario) over(column int, replaced axis) float64 {
	axes := slices.Clone(s.axes)
	axes[column] = replaced
	return enumerate(s.Density, axes).mass / s.mass
}

func TestMomentsEqualEnumeration(t *testing.T) {
	forScenarios(t, func(t *testing.T, random *rand.Rand, s scenario) {
		var covariance, correlation mat.SymDense
		succeeds(s.CovarianceMatrix(&covariance))
		succeeds(s.CorrelationMatrix(&correlation))
		means, powers, functions := s.Mean(nil), map[string]int{}, map[string]func(float64) float64{}
		for i, variable := range s.vars {
			agree(t, "mean", means[i], s.expect(func(row []float64) float64 { return s.value(row, i) }), exactly)
			for j := range i + 1 {
				want := s.expect(func(row []float64) float64 { return (s.value(row, i) - means[i]) * (s.value(row, j) - means[j]) })
				agree(t, "covariance", covariance.At(i, j), want, exactly)
				if want = indicator(i == j); covariance.At(i, i) > 0 && covariance.At(j, j) > 0 {
					want = covariance.At(i, j) / math.Sqrt(covariance.At(i, i)*covariance.At(j, j))
				}
				agree(t, "correlation", correlation.At(j, i), want, exactly)
			}
			if len(s.axes[i].cells) == 1 {
				agree(t, "variance of a given variable", covariance.At(i, i), 0, 0)
			}
			power := random.IntN(4)
			powers[variable.Name], functions[variable.Name] = power, func(x float64) float64 { return math.Pow(x, float64(power)) }
		}
		want := s.expect(func(row []float64) float64 {
			product := 1.0
			for i, variable := range s.vars {
				product *= functions[variable.Name](s.value(row, i))
			}
			return product
		})
		agree(t, "Moment", ok(s.Moment(powers)), want, exactly)
		agree(t, "Expect", ok(s.Expect(functions)), want, exactly)
	})
}

func TestMarginalsEqualEnumeration(t *testing.T) {
	forScenarios(t, func(t *testing.T, random *rand.Rand, s scenario) {
		columns := random.Perm(len(s.vars))[:1+random.IntN(min(2, len(s.vars)))]
		var names []string
		for _, column := range columns {
			names = append(names, s.vars[column].Name)
		}
		marginal := ok(s.Marginal(names...))
		logMass, sign := marginal.LogMass()
		agree(t, "mass", sign*math.Exp(logMass), s.mass, exactly)
		table, cells, err := s.Tabulate(3, names...)
		if err != nil || !slices.Equal(table.Labels(), names) {
			t.Fatal(table, err)
		}
		var sides []axis
		for _, side := range cells {
			sides = append(sides, atCells(side...))
		}
		values := table.Data()
		for row := range grid(sides) {
			axes, allowed := slices.Clone(s.axes), true
			for i, column := range columns {
				allowed = allowed && (!s.vars[column].IsCategorical() || slices.Contains(axes[column].cells, row[i]))
				axes[column] = atCells(row[i])
			}
			want := indicator(allowed) * enumerate(s.Density, axes).mass / s.mass
			logRaw, sign := logRawOf(marginal, row)
			agree(t, "marginal", sign*math.Exp(logRaw), want, exactly)
			agree(t, "table", values[0], want, exactly)
			if math.IsInf(marginal.LogProb(row), -1) == allowed {
				t.Fatalf("row %v has LogProb %v", row, marginal.LogProb(row))
			}
			values = values[1:]
		}
	})
}

func TestUnivariateEqualsEnumeration(t *testing.T) {
	forScenarios(t, func(t *testing.T, random *rand.Rand, s scenario) {
		column := random.IntN(len(s.vars))
		variable, cells := s.vars[column], s.axes[column].cells
		u, cell := ok(s.Univariate(variable.Name)), cells[random.IntN(len(cells))]
		value := valueOf(variable, cell)
		low, high := u.Support()
		agree(t, "Prob", u.Prob(value), s.over(column, atCells(cell)), exactly)
		agree(t, "outside", math.Abs(u.Prob(high+1))+u.CDF(low-1)+u.CDF(high+1), 1, 0)
		for _, other := range cells {
			if u.Prob(valueOf(variable, other)) > u.Prob(u.Mode())+1e-14 {
				t.Fatalf("%v is more probable than the mode, %v", other, u.Mode())
			}
		}
		share := random.Float64()
		quantile := ok(u.Quantile(share))
		if variable.IsCategorical() || low == high {
			agree(t, "CDF", u.CDF(value), s.expect(func(row []float64) float64 { return indicator(s.value(row, column) <= value) }), exactly)
			if u.CDF(quantile) < share || u.CDF(quantile-1e-9) >= share {
				t.Fatalf("quantile %v of %v has CDF %v", quantile, share, u.CDF(quantile))
			}
			return
		}
		below := s.over(column, axisOf(variable, low, value))
		agree(t, "CDF", u.CDF(value), below, exactly)
		agree(t, "CDF of quantile", u.CDF(quantile), share, 1e-13)
		step := map[string]func(float64) float64{variable.Name: func(x float64) float64 { return indicator(x <= value) }}
		agree(t, "Expect of a step", ok(s.Expect(step)), below, exactly)
	})
}

func TestExpectTrainEqualsEnumeration(t *testing.T) {
	forScenarios(t, func(t *testing.T, random *rand.Rand, s scenario) {
		vars, bases := slices.Clone(s.vars), map[string]basis.Basis{}
		for column, variable := range vars {
			if variable.Name == "wave" {
				bases["wave"] = basis.Legendre{N: 3, Low: -2, High: 2}
				vars[column].Basis = bases["wave"]
			}
		}
		function := randomDensity(random, vars, nil, 2, 1)
		want := s.expect(func(row []float64) float64 { return naiveValue(function, row) })
		agree(t, "ExpectTrain", ok(s.ExpectTrain(ok(function.Train().ScaleLog(2)), bases)), math.Exp(2)*want, exactly)
	})
}

func TestMutualInformationEqualsEnumeration(t *testing.T) {
	random, vars := seeded(4), sampling.Indexed(4, 3)
	vars[2] = sampling.Indexed(3, 5)[2]
	d := randomDensity(random, vars, random.Perm(4), 3, 0)
	o, got := enumerate(d, axesOf(vars)), ok(d.MutualInformation())
	probability := func(row []float64, columns ...int) float64 {
		return o.expect(func(other []float64) float64 {
			return indicator(!slices.ContainsFunc(columns, func(column int) bool { return other[column] != row[column] }))
		})
	}
	for i := range vars {
		for j := range vars {
			agree(t, "information", got.At(i, j), o.expect(func(row []float64) float64 {
				return math.Log(probability(row, i, j) / probability(row, i) / probability(row, j))
			}), 1e-13)
		}
	}
	agree(t, "named", ok(d.MutualInformation("x4", "x2")).At(0, 1), got.At(3, 1), 1e-14)
	agree(t, "table", ok(d.Probabilities("x3", "x1")).At(4, 2), probability([]float64{2, 0, 4, 0}, 0, 2), 1e-14)
}

func TestBadQueriesAreErrors(t *testing.T) {
	d := randomDensity(seeded(7), mixedVariables(), nil, 2, 0)
	signed := ok(sampling.NewDensity(ok(tt.RankOne([]float64{1, 0, -0.1, 1e-17})), sampling.Indexed(1, 4), nil))
	given := func(d *sampling.Density, evidence ...sampling.Evidence) error {
		return errorOf(d.Condition(evidence...))
	}
	_, _, shortRow := d.LogRaw([]float64{0})
	for _, c := range []struct {
		err, want error
		text      string
	}{
		{given(d, sampling.Is("color", "red")), sampling.ErrVariable, `nearest is "colour"`},
		{given(d, sampling.Is("colour", "Gren")), sampling.ErrLevel, `nearest is "green"`},
		{given(d, sampling.Is("colour", "red"), sampling.Is("colour", "blue")), sampling.ErrZeroMass, "colour=blue"},
		{given(d, sampling.Is("wave", "1")), sampling.ErrVariable, "continuous"},
		{given(d, sampling.Equals("colour", 1)), sampling.ErrVariable, "not all numbers"},
		{given(d, sampling.Equals("wave", 3)), sampling.ErrZeroMass, "[-1, 2]"},
		{given(d, sampling.Equals("wave", math.NaN())), sampling.ErrDomain, "wave=NaN"},
		{given(d, sampling.Between("wave", 1, 0)), sampling.ErrDomain, "wave=1:0"},
		{given(d, sampling.Between("wave", 2, 3)), sampling.ErrZeroMass, "no length"},
		{given(signed, sampling.Is("x1", "1")), sampling.ErrZeroMass, "probability zero"},
		{given(signed, sampling.Is("x1", "2")), sampling.ErrZeroMass, "negative"},
		{given(signed, sampling.Is("x1", "3")), sampling.ErrZeroMass, "probability zero"},
		{errorOf(d.Probability(sampling.Equals("wave", 3), sampling.Is("colour", "rose"))), sampling.ErrLevel, "rose"},
		{given(d, sampling.Equals("wave", 0), sampling.Equals("wave", 1)), sampling.ErrZeroMass, "already given as 0"},
		{shortRow, tensor.ErrShape, "1 cells"},
		{d.CovarianceMatrix(nil), tensor.ErrShape, "nil"},
		{d.CorrelationMatrix(mat.NewSymDense(2, nil)), tensor.ErrShape, "size 2"},
		{errorOf(d.Marginal()), sampling.ErrVariable, "no variable"},
		{errorOf(d.Marginal("wave", "wave")), sampling.ErrVariable, "twice"},
		{errorOf(d.Probabilities("wave")), sampling.ErrVariable, "continuous"},
		{errorOf(d.MutualInformation()), sampling.ErrVariable, "continuous"},
		{errorOf(d.Moment(map[string]int{"wave": -1})), sampling.ErrDomain, "wave"},
		{errorOf(d.Expect(map[string]func(float64) float64{"wave": math.Log})), tensor.ErrNotFinite, "wave"},
		{errorOf(d.ExpectTrain(signed.Train(), nil)), tensor.ErrShape, "5 sites"},
		{errorOf(d.ExpectTrain(d.Train(), map[string]basis.Basis{"wave": basis.Legendre{N: 5, High: 1}})), sampling.ErrDomain, "cover"},
		{errorOf(ok(d.Univariate("wave")).Quantile(2)), sampling.ErrDomain, "wave"},
		{errorOf(d.Sample(-1, nil)), tensor.ErrShape, "-1"},
		{errorOf(d.Sample(math.MaxInt, nil)), tensor.ErrTooLarge, "rows"},
		{errorOf(d.FromUnitCube(t.Context(), []float64{0, 0, 2, 0, 0})), sampling.ErrDomain, "coordinate 3"},
		{errorOf(d.ToUnitCube(t.Context(), setOf(d, []float64{0, 0, math.NaN(), 0, 2}))), sampling.ErrMissing, "curve"},
		{errorOf(d.Impute(t.Context(), setOf(d), sampling.ImputeOptions{Method: 9})), tensor.ErrOption, "9"},
	} {
		if !errors.Is(c.err, c.want) || !strings.Contains(c.err.Error(), c.text) {
			t.Errorf("got %v, want %v with %q", c.err, c.want, c.text)
		}
	}
	agree(t, "Probability of nothing", ok(d.Probability(sampling.Between("wave", 5, 6))), 0, 0)
}

func TestParseEvidence(t *testing.T) {
	vars := append(mixedVariables(), sampling.Categorical("a=b", "x|y", "12:30", "x", "<=5"))
	d := randomDensity(seeded(8), vars, nil, 1, 0)
	for text, want := range map[string]sampling.Evidence{
		"colour=red| blue": sampling.Is("colour", "red", "blue"),
		"count=7.0|-1":     sampling.Is("count", "7", "-1"),
		"count=0:":         sampling.Between("count", 0, math.Inf(1)),
		"wave=-0.5":        sampling.Equals("wave", -0.5),
		"wave=-inf:1e0":    sampling.Between("wave", math.Inf(-1), 1),
		"a=b=x|y":          sampling.Is("a=b", "x|y"),
		"a=b=12:30":        sampling.Is("a=b", "12:30"),
		"a=b=12:30|x|y|x":  sampling.Is("a=b", "12:30", "x|y", "x"),
		"a=b=<=5|x":        sampling.Is("a=b", "<=5", "x"),
	} {
		agree(t, text, ok(d.Probability(ok(d.ParseEvidence(text)))), ok(d.Probability(want)), 0)
	}
	for _, text := range []string{"", "wave", "wave=", "wave=a", "wave=1|2", "wave=1:2:3", "wave=NaN"} {
		if _, err := d.ParseEvidence(text); !errors.Is(err, strconv.ErrSyntax) {
			t.Errorf("%q: got %v, want a syntax error", text, err)
		}
	}
}
