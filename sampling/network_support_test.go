package sampling_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
)

func axisFor(variable sampling.Variable) tensor.Axis {
	return tensor.Dim(variable.Name, variable.Size())
}

func factorOf(entries []float64, axes ...tensor.Axis) *tensor.Dense[float64] {
	return ok(tensor.FromSlice(entries, axes...))
}

// randomShape returns the axes of the factors of a tree, of a mixture of Bayesian
// networks with loops, or of no pattern at all.
func randomShape(random *rand.Rand, vars []sampling.Variable) (factors [][]tensor.Axis) {
	hidden := func(number int) tensor.Axis { return tensor.Dim(fmt.Sprint("h", number), 1+(number+1)%3) }
	order := random.Perm(len(vars))
	for _, column := range order {
		factors = append(factors, []tensor.Axis{axisFor(vars[column])})
	}
	switch random.IntN(3) {
	case 0:
		for node := 1; node < len(vars); node++ {
			parent := random.IntN(node)
			factors[node], factors[parent] = append(factors[node], hidden(node)), append(factors[parent], hidden(node))
		}
	case 1:
		for node := range factors {
			for _, parent := range random.Perm(node)[:min(node, 2)] {
				factors[node] = append(factors[node], axisFor(vars[order[parent]]))
			}
			factors[node] = append(factors[node], hidden(0))
		}
	default:
		factors = append(factors, nil, nil)
		for node := range factors {
			for range random.IntN(3) {
				added := []tensor.Axis{hidden(random.IntN(3)), axisFor(vars[random.IntN(len(vars))])}[random.IntN(2)]
				if !slices.Contains(factors[node], added) {
					factors[node] = append(factors[node], added)
				}
			}
		}
	}
	for _, axes := range factors {
		random.Shuffle(len(axes), func(i, j int) { axes[i], axes[j] = axes[j], axes[i] })
	}
	return factors
}

// randomNetwork is randomDensity for a sum of up to three random shapes. With a
// wobble, the third is subtracted.
func randomNetwork(random *rand.Rand, vars []sampling.Variable, wobble float64) *sampling.Density {
	oscillates := map[string]bool{}
	for _, variable := range vars {
		_, spline := variable.Basis.(basis.Spline)
		oscillates[variable.Name] = !spline && !variable.IsCategorical()
	}
	terms := make([]sampling.Term, 1+random.IntN(3))
	for t := range terms {
		for _, axes := range randomShape(random, vars) {
			terms[t].Factors = append(terms[t].Factors, ok(tensor.FromFunc(func(index []int) float64 {
				entry := 0.05 + random.Float64()*random.Float64() + wobble*random.NormFloat64()
				for at, axis := range axes {
					if oscillates[axis.Label] && index[at] > 0 {
						entry *= (2*random.Float64() - 1) * (0.2/float64(axis.Size) + wobble)
					}
				}
				return entry
			}, axes...)))
		}
		// Each term gets a mass near 1, so that all of them count.
		logMass, sign := ok(sampling.NewNetworkDensity(vars, terms[t])).LogMass()
		if terms[t].LogScale = random.Float64() - logMass; t == 2 && wobble > 0 {
			sign *= -0.05
		}
		terms[t].Factors = append(terms[t].Factors, factorOf([]float64{sign}))
	}
	return ok(sampling.NewNetworkDensity(vars, terms...))
}

// naiveCoefficients loops over every label of every term. The result is row-major in
// the columns.
func naiveCoefficients(vars []sampling.Variable, terms []sampling.Term) []float64 {
	cells := 1
	for _, variable := range vars {
		cells *= variable.Size()
	}
	sums := make([]float64, cells)
	for _, term := range terms {
		var axes []tensor.Axis
		for _, variable := range vars {
			axes = append(axes, axisFor(variable))
		}
		count, places := cells, make([][]int, len(term.Factors))
		for f, factor := range term.Factors {
			for _, axis := range factor.Axes() {
				if !slices.Contains(axes, axis) {
					axes, count = append(axes, axis), count*axis.Size
				}
				places[f] = append(places[f], slices.Index(axes, axis))
			}
		}
		index, own := make([]int, len(axes)), make([]int, len(axes))
		for flat := range count {
			for at, rest := len(axes)-1, flat; at >= 0; at-- {
				index[at], rest = rest%axes[at].Size, rest/axes[at].Size
			}
			product := math.Exp(term.LogScale)
			for f, factor := range term.Factors {
				for at, place := range places[f] {
					own[at] = index[place]
				}
				product *= factor.At(own[:len(places[f])]...)
			}
			sums[flat/(count/cells)] += product
		}
	}
	return sums
}

// naiveFunction returns the value of a density of any shape at a row.
func naiveFunction(d *sampling.Density) func(row []float64) float64 {
	if d.Train() != nil {
		return func(row []float64) float64 { return naiveValue(d, row) }
	}
	vars := d.Variables()
	coefficients := naiveCoefficients(vars, d.Terms())
	return func(row []float64) float64 {
		rest := coefficients
		for column, variable := range vars {
			length := len(rest) / variable.Size()
			if variable.IsCategorical() {
				rest = rest[int(row[column])*length:][:length]
				continue
			}
			functions, next := make([]float64, variable.Size()), make([]float64, length)
			variable.Basis.Eval(functions, row[column:column+1])
			for at, coefficient := range rest {
				next[at%length] += functions[at/length] * coefficient
			}
			rest = next
		}
		return rest[0]
	}
}
