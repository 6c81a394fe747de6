package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func rowsRandom(rng *rand.Rand, count int) []float32 {
	values := make([]float32, count)
	for i := range values {
		values[i] = rng.Float32()
	}
	return values
}

func rowsCompare(t *testing.T, name string, got, want []float32) {
	t.Helper()
	for i := range want {
		if !(math.Abs(float64(got[i]-want[i])) <= 1e-5*float64(want[i])) {
			t.Fatalf("%s: element %d is %v, want %v", name, i, got[i], want[i])
		}
	}
}

// rowsCheckProducts compares one pair of product kernels with naive loops.
func rowsCheckProducts(t *testing.T, multiply, outer func(dst, left, right []float32, rows []int32, shape RowShape)) {
	rng := rand.New(rand.NewPCG(1, 2))
	const height = 70
	for range 60 {
		shape := RowShape{Inner: RowDepth * (1 + rng.IntN(6)), Width: RowLanes * (1 + rng.IntN(7))}
		shape.Stride = shape.Inner + rng.IntN(5)
		var rows []int32
		for _, row := range rng.Perm(height)[:1+rng.IntN(height)] {
			rows = append(rows, int32(row))
		}
		left, wide, matrix := rowsRandom(rng, height*shape.Stride), rowsRandom(rng, height*shape.Width), rowsRandom(rng, shape.Inner*shape.Width)
		wantProduct, wantSum := slices.Clone(wide), slices.Clone(matrix)
		for _, row := range rows {
			for j := range shape.Width {
				cell := int(row)*shape.Width + j
				wantProduct[cell] = 0
				for k, value := range left[int(row)*shape.Stride:][:shape.Inner] {
					wantProduct[cell] += value * matrix[k*shape.Width+j]
					wantSum[k*shape.Width+j] += value * wide[cell]
				}
			}
		}
		product, sum := slices.Clone(wide), slices.Clone(matrix)
		multiply(product, left, matrix, rows, shape)
		outer(sum, left, wide, rows, shape)
		rowsCompare(t, "product", product, wantProduct)
		rowsCompare(t, "outer product", sum, wantSum)
	}
}

func TestRowProducts(t *testing.T) {
	rowsCheckProducts(t, MultiplyRows, AddOuterRows)
	rowsCheckProducts(t, rowsMultiplyPortable, rowsOuterPortable)
}

func TestRowScaling(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for width := RowLanes; width <= 3*RowLanes; width += RowLanes {
		const count = 5
		src, old := rowsRandom(rng, count*width), rowsRandom(rng, 2*count*width)
		byRow, byColumn := rowsRandom(rng, count), rowsRandom(rng, width)
		scaled, blended, normalised, inverses := slices.Clone(old), slices.Clone(old), slices.Clone(src), make([]float32, count)
		for i := range count {
			var sum float32
			for j, value := range src[i*width:][:width] {
				scaled[2*i*width+j] = value * byRow[i]
				blended[i*width+j] = max(0.4, 0.5*old[i*width+j]+2*value*byColumn[j])
				sum += value
			}
			inverses[i] = 1 / sum
			for j := range width {
				normalised[i*width+j] /= sum
			}
		}
		for _, scale := range []func([]float32, int, []float32, int, []float32){ScaleRows, rowsScalePortable} {
			got := slices.Clone(old)
			scale(got, 2*width, src, width, byRow)
			rowsCompare(t, "scale", got, scaled)
		}
		for _, blend := range []func(dst, src, factors []float32, blend Blend){BlendRows, rowsBlendPortable} {
			got := slices.Clone(old)
			blend(got[:count*width], src, byColumn, Blend{Keep: 0.5, Gain: 2, Floor: 0.4})
			rowsCompare(t, "blend", got, blended)
		}
		for _, normalise := range []func([]float32, int, []float32){NormaliseRows, rowsNormalisePortable} {
			got, factors := slices.Clone(src), make([]float32, count)
			normalise(got, width, factors)
			rowsCompare(t, "normalise", got, normalised)
			rowsCompare(t, "factors", factors, inverses)
		}
	}
}

func TestRowsOutOfRangePanic(t *testing.T) {
	for _, row := range []int32{-1, 4} {
		func() {
			defer func() {
				if recover() == nil {
					t.Errorf("row %d of 4 was accepted", row)
				}
			}()
			MultiplyRows(make([]float32, 64), make([]float32, 16), make([]float32, 64), []int32{row}, RowShape{4, 4, 16})
		}()
	}
}
