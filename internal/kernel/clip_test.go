package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// clipNaively halves a polynomial until its control points have one sign.
func clipNaively(points []float64, width float64) (positive, negative float64) {
	if slices.Min(points) >= 0 || slices.Max(points) <= 0 || width < 1e-10 {
		mass := 0.0
		for _, point := range points {
			mass += point * width / float64(len(points))
		}
		return max(mass, 0), max(-mass, 0)
	}
	var lower []float64
	upper := slices.Clone(points)
	for count := len(points); count > 0; count-- {
		lower = append(lower, upper[0])
		for i := range count - 1 {
			upper[i] = (upper[i] + upper[i+1]) / 2
		}
	}
	positive, negative = clipNaively(lower, width/2)
	morePositive, moreNegative := clipNaively(upper, width/2)
	return positive + morePositive, negative + moreNegative
}

func TestClipperAgainstSubdivision(t *testing.T) {
	drawVariants(t, func(t *testing.T) {
		random, solved := rand.New(rand.NewPCG(5, 6)), 0
		var clipper Clipper
		for trial := range 150 {
			order, width := 2+trial%15, 0.5+random.Float64()
			control, curves := make([]float64, order*DrawTile), make([][]float64, DrawTile)
			for row := range curves {
				level, phase, pace := random.NormFloat64()/2, 7*random.Float64(), 5*random.Float64()/float64(order)
				for i := range order {
					point := level + math.Sin(phase+pace*float64(i))
					if row%8 == 0 {
						point = float64(random.IntN(3) - 1)
					}
					curves[row], control[i*DrawTile+row] = append(curves[row], point), point
				}
			}
			var masses [DrawTile]float64
			clipper.Reset(order)
			clipper.Add(&masses, control, width)
			left := clipper.Add(&masses, control, width)
			for row, curve := range curves {
				positive, negative := clipNaively(curve, width)
				if left>>row&1 == 1 {
					if slices.Min(curve) >= 0 || slices.Max(curve) < 0 {
						t.Fatalf("%v was left, and has one sign", curve)
					}
					positive, negative = 0, 0
				}
				if positive > 0 && negative > 0 {
					solved++
				}
				if miss := math.Abs(masses[row]-positive) + math.Abs(clipper.Positive[row]-2*positive) + math.Abs(clipper.Negative[row]-2*negative); !(miss < 1e-14) {
					t.Fatalf("the masses of %v are off by %v", curve, miss)
				}
			}
		}
		if HasAVX2 && solved < 1000 {
			t.Errorf("only %d roots were found", solved)
		}
	})
}
