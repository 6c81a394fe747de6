package piecewise

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/internal/kernel"
)

// wavyCurves returns the coefficients of a tile of curves that cross zero often.
func wavyCurves(random *rand.Rand, size int) kernel.Matrix[float64] {
	coefficients := kernel.RowMajor(make([]float64, tile*size), tile, size)
	for i := range coefficients.Data {
		coefficients.Data[i] = random.NormFloat64()
	}
	for row := range tile {
		coefficients.Row(row)[0] += 4 * random.Float64()
	}
	return coefficients
}

func TestTilesMatchSumsOverAFineGrid(t *testing.T) {
	const steps, floor = 20_000, 0.01
	random, grid := rand.New(rand.NewPCG(1, 2)), make([]float64, steps)
	for i := range grid {
		grid[i] = (float64(i) + 0.5) / steps
	}
	for _, functions := range []basis.Basis{basis.Fourier{N: 15, High: 1}, basis.Legendre{N: 6, High: 1}, basis.Spline{N: 12, High: 1}} {
		pieces, coefficients := fitPieces(functions, 0, 1), wavyCurves(random, functions.Size())
		values := kernel.Product(coefficients, Evaluate(functions, grid))
		var curves Tile
		var quantiles Quantiles
		var targets, found [tile]float64
		curves.Split(pieces, coefficients, pieces.Control)
		for row := range tile {
			targets[row] = random.Float64() * (curves.Curves[row].Positive + floor)
			quantiles.Add(&found[row], &curves.Curves[row], floor, targets[row])
		}
		quantiles.Flush()
		for row := range tile {
			var positive, negative, below float64
			for i, value := range values.Row(row) {
				positive, negative = positive+max(value, 0)/steps, negative+max(-value, 0)/steps
				below += (max(value, 0) + floor) / steps * min(max(found[row]*steps-float64(i), 0), 1)
			}
			c := &curves.Curves[row]
			if miss := math.Abs(c.Positive-positive) + math.Abs(c.Negative-negative) + math.Abs(below-targets[row]); !(miss < 1e-6) {
				t.Errorf("%T, row %d: the masses and the quantile are off by %v", functions, row, miss)
			}
		}
	}
}

// A curve gets the same bits beside any others, and the masses of the scalar path.
func TestACurveDoesNotDependOnItsTile(t *testing.T) {
	random, functions := rand.New(rand.NewPCG(3, 4)), basis.Fourier{N: 15, High: 1}
	pieces := fitPieces(functions, 0, 1)
	var first, second Tile
	for range 50 {
		coefficients, others := wavyCurves(random, functions.N), wavyCurves(random, functions.N)
		for row := 0; row < tile; row += 3 {
			copy(others.Row(row), coefficients.Row(row))
		}
		first.Split(pieces, coefficients, pieces.Control)
		second.Split(pieces, others, pieces.Control)
		for row := 0; row < tile; row += 3 {
			a, b, alone := first.Curves[row], second.Curves[row], pieces.Curve(coefficients.Row(row)).Split()
			if a.Positive != b.Positive || a.Negative != b.Negative || !(math.Abs(a.Negative-alone.Negative) < 1e-13) {
				t.Fatalf("row %d: negative masses %v, %v and %v", row, a.Negative, b.Negative, alone.Negative)
			}
		}
	}
}

// A change of units moves no mass, even where the density comes near overflow.
func TestTilesOfVeryHighCurves(t *testing.T) {
	split := func(high, factor float64) (masses, found [tile]float64) {
		pieces, coefficients := fitPieces(basis.Fourier{N: 15, High: high}, 0, high), wavyCurves(rand.New(rand.NewPCG(5, 6)), 15)
		kernel.Scale(factor/math.Sqrt(high), coefficients.Data)
		var curves Tile
		var quantiles Quantiles
		curves.Split(pieces, coefficients, pieces.Control)
		for row := range tile {
			masses[row] = curves.Curves[row].Positive
			quantiles.Add(&found[row], &curves.Curves[row], 0, masses[row]*(float64(row)+0.5)/tile)
		}
		quantiles.Flush()
		return masses, found
	}
	wantMasses, want := split(1, 1)
	for _, units := range []struct{ length, factor float64 }{{0x1p-960, 1}, {1, 0x1p960}} {
		masses, found := split(units.length, units.factor)
		for row := range tile {
			if miss := math.Abs(masses[row]/units.factor-wantMasses[row]) + math.Abs(found[row]/units.length-want[row]); !(miss < 1e-10) {
				t.Errorf("%+v, row %d: the mass and the quantile are off by %v", units, row, miss)
			}
		}
	}
}
