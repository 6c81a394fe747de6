package sketching

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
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
	// Up to these multiplicities, equal rows are taken for repeats of one draw.
	const categoricalRepeats, continuousRepeats = 1.5, 32

	tally, categorical := a.closedTally(), a.layout.categorical()
	// multiplicity is the mean number of rows equal to a row.
	multiplicity := max(1, math.Pow(floats.Norm(tally.Ties[:], 2)/tally.Spread, 2))
	if categorical && multiplicity < 1.2 && a.listsProbabilities() {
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
	surveyed := copies == 1 && a.lacksSingleRows()
	if surveyed && categorical {
		model.warnings = append(model.warnings, "the weights are whole numbers, so they were taken as counts of rows; if they are survey weights, divide them by their total, or the ranks chosen will be too high")
	} else if surveyed {
		model.warnings = append(model.warnings, "the weights are whole numbers but hardly ever 1, so they were taken as survey weights and not as counts of rows")
	}
	switch {
	case a.layout.counted:
	case categorical && multiplicity > copies*categoricalRepeats, !categorical && !surveyed && multiplicity > copies*continuousRepeats:
		model.byPlace = true
	default:
		model.scale = math.Sqrt(clearExcess(inflation / multiplicity))
		inflation = multiplicity * model.scale * model.scale
	}
	model.effectiveRows = math.Pow(tally.Weight/tally.Spread, 2) / inflation
	return model
}

// possibleRows counts the combinations of the variables' levels.
func (l *layout) possibleRows() float64 {
	possible := 1.0
	for _, site := range l.sites {
		possible *= float64(site.Size)
	}
	return possible
}

// sparsest is how many times more rows are possible than a table lists that still
// covers a good part of them.
const sparsest = 16

// lacksSingleRows reports whether the whole weights are unlike counts of
// independent draws, among which a table far from complete has many rows seen once.
func (a *Accumulator) lacksSingleRows() bool {
	const fewestRows, mostlyShare = 100, 0.9
	rows := float64(a.tally.Rows)
	return rows >= fewestRows && float64(a.tally.Frequencies) > mostlyShare*rows &&
		(!a.layout.categorical() || rows*sparsest < a.layout.possibleRows())
}

// clearExcess rounds a variance ratio to a power of two, so that slightly
// different estimates, as from other shards, give the same noise.
func clearExcess(ratio float64) float64 { return max(1, math.Exp2(math.Round(math.Log2(ratio)))) }

// listsProbabilities reports whether the weights sum to 1 over a good part of all
// possible rows.
func (a *Accumulator) listsProbabilities() bool {
	rows, possible := float64(a.tally.Rows), a.layout.possibleRows()
	return a.tally.Fractions > 0 && math.Abs(a.tally.Weight-1) < 1e-6 && rows <= possible && rows*sparsest >= possible
}

// copies returns how many times over the rows hold one and the same table, which
// shows as a common divisor of counts that are too varied to have one by chance.
func (a *Accumulator) copies() float64 {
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
		if !isWhole(math.Abs(sum)) {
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
