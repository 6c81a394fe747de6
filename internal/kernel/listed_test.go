package kernel

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestListedRowsMatchNaiveLoops(t *testing.T) {
	onEveryUnit(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(1, 2))
		random := func(rows, cols int) Matrix[float64] {
			return Matrix[float64]{smallIntegers[float64](rng, rows*(cols+2)), rows, cols, cols + 2, 1}
		}
		for range 200 {
			rows, depth, cols, add := 1+rng.IntN(20), 1+rng.IntN(20), 1+rng.IntN(40), rng.IntN(2) == 0
			var from, to []int32
			for _, row := range rng.Perm(rows)[:rng.IntN(rows+1)] {
				from, to = append(from, rng.Int32N(int32(rows))), append(to, int32(row))
			}
			a, b, c, gathered := random(rows, depth), random(depth, cols), random(rows, cols), random(len(from), depth)
			factors := oneOf(rng, nil, smallIntegers[float64](rng, len(from)))
			wantC, wantGathered := slices.Clone(c.Data), slices.Clone(gathered.Data)
			for i := range to {
				out := wantC[int(to[i])*c.RowStride:][:cols]
				if !add {
					clear(out)
				}
				for k, value := range a.Row(int(from[i])) {
					for j := range out {
						out[j] += value * b.Row(k)[j]
					}
					if factors != nil {
						value *= factors[i]
					}
					wantGathered[i*gathered.RowStride+k] = value
				}
			}
			MultiplyListed(c, to, a, from, b, add)
			if GatherRows(gathered, a, from, factors); !slices.Equal(c.Data, wantC) || !slices.Equal(gathered.Data, wantGathered) {
				t.Fatalf("rows %v to %v, depth %d, %d columns: a result is wrong", from, to, depth, cols)
			}
		}
		mustPanic(t, "a row beyond the last", func() { GatherRows(random(1, 2), random(3, 2), []int32{3}, nil) })
	})
}
