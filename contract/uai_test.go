package contract_test

import (
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/tensorail/tensorail/contract"
	"github.com/tensorail/tensorail/internal/shareddata"
	"github.com/tensorail/tensorail/tensor"
)

// numbersIn returns a function that gives the next number in a shared file.
func numbersIn(t *testing.T, name string) func() float64 {
	words := strings.Fields(strings.TrimPrefix(string(must(os.ReadFile(shareddata.Path(t, name)))), "MARKOV"))
	return func() float64 {
		word := words[0]
		words = words[1:]
		return must(strconv.ParseFloat(word, 64))
	}
}

// readUAI returns the factors of a model in the UAI competition's format, with the
// observed variables fixed.
func readUAI(t *testing.T, name string) (factors []tensor.Tensor[float64]) {
	next := numbersIn(t, "networks/uai/"+name+".uai")
	variables := make([]tensor.Axis, int(next()))
	for number := range variables {
		variables[number] = tensor.Dim(strconv.Itoa(number), int(next()))
	}
	scopes := make([][]tensor.Axis, int(next()))
	for number := range scopes {
		for range int(next()) {
			scopes[number] = append(scopes[number], variables[int(next())])
		}
	}
	evidence, observed := numbersIn(t, "networks/uai/"+name+".uai.evid"), map[string]int{}
	for range int(evidence()) {
		variable := variables[int(evidence())]
		observed[variable.Label] = int(evidence())
	}
	for _, scope := range scopes {
		next() // the number of entries
		factor := must(tensor.FromFunc(func([]int) float64 { return next() }, scope...))
		for _, axis := range scope {
			if value, ok := observed[axis.Label]; ok {
				factor = must(factor.Index(axis.Label, value))
			}
		}
		factors = append(factors, factor)
	}
	return factors
}

func TestGraphicalModels(t *testing.T) {
	for name, log10Z := range map[string]float64{"Promedus_24": -5.8618111311, "Grids_12": 303.0859565859, "Pedigree_11": -17.2154940700} {
		t.Run(name, func(t *testing.T) {
			factors := readUAI(t, name)
			var (
				axes  [][]tensor.Axis
				large []tensor.Tensor[float64]
			)
			for _, factor := range factors {
				axes, large = append(axes, factor.Axes()), append(large, factor.(*tensor.Dense[float64]).Scale(1e10))
			}
			plan := must(contract.NewPlan[float64](t.Context(), must(contract.NewNetwork(nil, axes...)), contract.Options{}))
			logZ := logOf(must(plan.RunScaled(t.Context(), factors...)))
			if got := logZ / math.Ln10; math.Abs(got-log10Z) > 1e-8 {
				t.Errorf("log10 Z is %.10f, want %.10f", got, log10Z)
			}
			largeLogZ := logOf(must(plan.RunScaled(t.Context(), large...)))
			if got := largeLogZ/math.Ln10 - 10*float64(len(large)); math.Abs(got-log10Z) > 1e-8 {
				t.Errorf("from factors times 1e10, log10 Z is %.10f, want %.10f", got, log10Z)
			}
			swept := must(contract.Approximate(t.Context(), nil, tensor.Truncation{MaxRank: 32}, factors...))
			if got := logOf(swept.Scaled) / math.Ln10; math.Abs(got-log10Z) > 1e-8 {
				t.Errorf("at rank 32, log10 Z is %.10f, want %.10f", got, log10Z)
			}
			checkMarginals(t, plan, large, largeLogZ)
		})
	}
}

// checkMarginals takes each variable's marginal from every factor that has it. All
// must agree and sum to 1, and some are compared with Z given the variable's value.
func checkMarginals(t *testing.T, plan *contract.Plan[float64], factors []tensor.Tensor[float64], logZ float64) {
	const clampedVariables = 6
	marginals := map[string]*tensor.Dense[float64]{}
	for position, gradient := range must(plan.Gradients(t.Context(), nil, factors...)) {
		for axis, label := range factors[position].Labels() {
			marginal := must(contract.Onto([]string{label}, factors[position], gradient.Tensor)).Scale(math.Exp(gradient.LogScale - logZ))
			place := fmt.Sprint("variable ", label, " in factor ", position)
			if first, seen := marginals[label]; math.Abs(marginal.Sum()-1) > 1e-9 || seen && must(marginal.Distance(first)) > 1e-9 {
				t.Fatalf("%s: the marginal is %v, and was %v", place, marginal, first)
			}
			if marginals[label] = marginal; axis > 0 || position%(len(factors)/clampedVariables) > 0 {
				continue
			}
			clamped := slices.Clone(factors)
			clamped[position] = mapEntries(factors[position], func(index []int, value float64) float64 { return value * float64(1-min(index[0], 1)) })
			if want := math.Exp(logOf(must(plan.RunScaled(t.Context(), clamped...))) - logZ); math.Abs(marginal.At(0)-want) > 1e-9 {
				t.Errorf("%s: the marginal is %v, but clamping gives %v", place, marginal, want)
			}
		}
	}
}
