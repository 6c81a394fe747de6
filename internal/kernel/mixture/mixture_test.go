package mixture

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestListedRowsAgainstLoops(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for width := Lanes; width <= 100; width += Lanes {
		const height = 7
		table, single, rows := make([]float64, height*width), make([]float64, width), make([]int32, rng.IntN(12))
		for i := range table {
			table[i], single[i%width] = rng.NormFloat64(), rng.NormFloat64()
		}
		sum, added := slices.Clone(single), slices.Clone(table)
		for i := range rows {
			rows[i] = rng.Int32N(height)
			for j := range width {
				sum[j] += table[int(rows[i])*width+j]
				added[int(rows[i])*width+j] += single[j]
			}
		}
		gathered := slices.Clone(single)
		AddRows(gathered, table, rows)
		if AddToRows(table, single, rows); !slices.Equal(gathered, sum) || !slices.Equal(table, added) {
			t.Errorf("width %d, rows %v: the sums differ from a plain loop's", width, rows)
		}
	}
}

func TestListedRowsStayInTheirTable(t *testing.T) {
	for _, row := range []int32{-1, 2} {
		func() {
			defer func() {
				if recover() == nil {
					t.Errorf("row %d of 2 was accepted", row)
				}
			}()
			AddToRows(make([]float64, 2*Lanes), make([]float64, Lanes), []int32{0, row})
		}()
	}
}

func TestExponentiateAndLogAgainstMath(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for range 200 {
		x := make([]float64, Lanes*(1+rng.IntN(9)))
		for i := range x {
			x[i] = 1000 + 30*rng.NormFloat64()
		}
		x[rng.IntN(len(x))] = math.Inf(-1)
		got, top, total := slices.Clone(x), slices.Max(x), 0.0
		largest, sum := Exponentiate(got)
		for i, value := range x {
			want := math.Exp(value - top)
			if total += want; !(math.Abs(got[i]-want) <= 2e-14*want) && (got[i] != 0 || want > 1e-43) {
				t.Fatalf("exp(%v) = %v, want %v", value-largest, got[i], want)
			}
			x[i] = math.Exp(rng.NormFloat64() * math.Pow(10, float64(rng.IntN(4)-1)))
		}
		if math.Abs(sum-total) > 2e-14*total || largest != top {
			t.Fatalf("sum %v, want %v, of %v", sum, total, got)
		}
		got = slices.Clone(x)
		Log(got)
		for i, value := range x {
			if want := math.Log(value); !(math.Abs(got[i]-want) <= 1e-13*math.Abs(want)) {
				t.Fatalf("log(%v) = %v, want %v", value, got[i], want)
			}
		}
	}
}

func TestNormalise(t *testing.T) {
	table := []float64{1, 0, 2, 3, 1, 1, 1, 6, 3, 8, 2, 1, 7, 1, 0, 2}
	want := []float64{0.25, 0.01, 0.5, 0.75, 0.125, 0.5, 1, 0.75, 0.75, 1, 0.5, 0.25, 0.875, 0.5, 0.01, 0.25}
	if Normalise(table, 2*Lanes, 0.01); !slices.Equal(table, want) {
		t.Errorf("got %v, want %v", table, want)
	}
}
