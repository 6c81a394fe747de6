package sketching

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tensorail/tensorail/internal/blocks"
)

// A noiseModel says how to draw the sampling error of an accumulator's sums.
//
// Counted windows need no halves: the variance of each cell is known from the
// sums, so the halves' difference is simulated. Other sketches take halves by a
// hash of the row's cells, which keeps repeats together. Neither depends on how
// the rows were ordered or sharded. Only where independent rows often coincide,
// so that those halves would be too coarse, do the rows' places enter the hash.
type noiseModel struct {
	exact   bool    // the rows are a table of probabilities, with no error
	byPlace bool    // use the halves that depend on the rows' places
	scale   float64 // applied to the draw
	// effectiveRows is the number of independent rows that the draw stands for.
	effectiveRows float64
	warnings      []string
}

func (a *Accumulator) noiseModel() noiseModel {
	tally, categorical := a.closedTally(), a.layout.categorical()
	// Up to this multiplicity, equal rows are taken for repeats of one draw. Levels
	// often coincide by chance, and real values only if they are heavily rounded.
	repeats := 32.0
	if categorical {
		repeats = 1.5
	}
	const distinct = 1.2 // the multiplicity of distinct rows, with room for its error
	// multiplicity is the mean number of rows equal to a row.
	multiplicity := max(1, math.Pow(floats.Norm(tally.Ties[:], 2)/tally.Spread, 2))
	if categorical && multiplicity < distinct && a.listsProbabilities() {
		return noiseModel{exact: true, warnings: []string{"the weights sum to 1 over distinct rows, so they were taken as exact probabilities; if they are relative frequencies, give the counts instead"}}
	}
	copies := a.copies()
	inflation := copies
	if tally.Frequencies == 0 {
		inflation = max(copies, clearExcess(tally.Runs.inflation()))
	}
	model := noiseModel{scale: math.Sqrt(inflation)}
	if inflation > 1 {
		model.warnings = append(model.warnings, fmt.Sprintf("the rows repeat or are autocorrelated: about %.0f of them were taken to be worth one independent row", inflation))
	}
	// A part does not record which rows had the weight 0, so those count as single.
	surveyed := blocks.FromSurvey(tally.Rows, tally.Frequencies, a.layout.vars)
	if surveyed {
		model.warnings = []string{"the weights are whole numbers but hardly ever 1, so they were taken as survey weights; if they are counts of rows, give the ranks, or those chosen will be too low"}
	}
	switch {
	case a.layout.counted && surveyed:
		// The sums lack the squares of whole weights, so each row is taken as worth one.
		inflation = max(inflation, math.Pow(tally.Weight/tally.Spread, 2)/float64(tally.Rows))
		model.scale = math.Sqrt(inflation)
	case a.layout.counted:
	case !surveyed && multiplicity > copies*repeats:
		model.byPlace = true
	default:
		model.scale = math.Sqrt(clearExcess(inflation / multiplicity))
		inflation = multiplicity * model.scale * model.scale
	}
	model.effectiveRows = math.Pow(tally.Weight/tally.Spread, 2) / inflation
	return model
}

// clearExcess rounds a variance ratio to a power of two, so that slightly
// different estimates, as from other shards, give the same noise.
func clearExcess(ratio float64) float64 { return max(1, math.Exp2(math.Round(math.Log2(ratio)))) }

// listsProbabilities reports whether the weights sum to 1 over a good part of all
// possible rows.
func (a *Accumulator) listsProbabilities() bool {
	const rounding = 1e-6 // of probabilities printed with a few digits
	coverage := blocks.Coverage(a.tally.Rows, a.layout.vars)
	return a.tally.Fractions > 0 && math.Abs(a.tally.Weight-1) < rounding && coverage >= blocks.FullTable && coverage < 1+rounding
}

// copies returns how many times over the rows hold one and the same table, which
// shows as a common divisor of counts that are too varied to have one by chance.
func (a *Accumulator) copies() float64 {
	// Ten counts share a divisor by chance once in a thousand tables. Equal counts
	// tell only of continuous rows, and if they fill many buckets.
	const fewestCounts, fewestBuckets = 10, 64
	if a.tally.Fractions > 0 {
		return 1
	}
	counts := a.tally.Ties[:]
	if a.layout.counted {
		counts = a.arrays[wholeSums]
	}
	var (
		divisor, filled int64
		distinct        []int64
	)
	for _, sum := range counts {
		if sum == 0 {
			continue
		}
		if !blocks.IsWhole(math.Abs(sum)) {
			return 1
		}
		count := int64(math.Abs(sum))
		if filled++; len(distinct) < fewestCounts && !slices.Contains(distinct, count) {
			distinct = append(distinct, count)
		}
		for count != 0 {
			divisor, count = count, divisor%count
		}
		if divisor == 1 {
			return 1
		}
	}
	if len(distinct) == fewestCounts || !a.layout.counted && !a.layout.categorical() && filled >= fewestBuckets {
		return float64(divisor)
	}
	return 1
}
