package sketching

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/tensorail/tensorail/internal/kernel"
)

// drawNoise stores in dst the error of a core and of any bond after it, whose means are
// those of rows with the given total weight.
func (a *Accumulator) drawNoise(dst, means []float64, site int, weight float64, model noiseModel) {
	// imbalance is how much more weight the first half has than the second.
	var imbalance float64
	if a.layout.counted {
		a.simulateHalves(dst, means, site, weight)
		imbalance = floats.Sum(dst)
	} else {
		for quarter, array := range a.arrays {
			if array == nil {
				continue
			}
			sign := 1.0
			if model.byPlace && quarter&placeBit != 0 || !model.byPlace && quarter&contentBit != 0 {
				sign = -1
			}
			_, _, weight := a.layout.sums(array, site)
			kernel.Axpy(sign, array[a.layout.offsets[site]:][:len(dst)], dst)
			imbalance += sign * *weight
		}
	}
	for i := range dst {
		dst[i] = model.scale * (dst[i] - imbalance*means[i]) / weight
	}
}

// simulateHalves stores in dst a draw of the difference between the counts of two
// random halves of the rows.
func (a *Accumulator) simulateHalves(dst, core []float64, site int, weight float64) {
	if a.tally.hasSquares() {
		for _, index := range []int{wholeSums, squareSums} {
			if a.arrays[index] != nil {
				variances, _, _ := a.layout.sums(a.arrays[index], site)
				kernel.Axpy(1, variances, dst)
			}
		}
		for i, variance := range dst {
			dst[i] = math.Sqrt(variance)
		}
	} else {
		for i, share := range core {
			dst[i] = weight * math.Sqrt(share/float64(a.tally.Rows))
		}
	}
	// Counts add exactly, so they can seed the draw, and one unlucky pattern does
	// not serve every table. Random signs, unlike normal deviates, give each draw
	// the right size.
	seed := uint64(0)
	if a.tally.Fractions == 0 {
		seed = hashRow(core)
	}
	random := rand.NewPCG(mix(uint64(site)), seed)
	for i := range dst {
		dst[i] *= 1 - 2*float64(random.Uint64()>>63)
	}
}
