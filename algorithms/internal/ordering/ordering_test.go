package ordering

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/tensorail/tensorail/algorithms/internal/pool"
	"github.com/tensorail/tensorail/internal/blocks"
	"github.com/tensorail/tensorail/sampling"
)

func randomDependence(rng *rand.Rand, size int) *Dependence {
	d := &Dependence{size, make([]float32, size*size)}
	for a := range size {
		for b := range a {
			value := float32(rng.ExpFloat64())
			d.values[a*size+b], d.values[b*size+a] = value, value
		}
	}
	return d
}

func TestMoveGainEqualsRecount(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 500 {
		size, reach := 3+rng.IntN(12), 1+rng.IntN(5)
		d, order := randomDependence(rng, size), rng.Perm(size)
		cuts := [3]int{rng.IntN(size + 1), rng.IntN(size + 1), rng.IntN(size + 1)}
		slices.Sort(cuts[:])
		m := move{cuts[0], cuts[1], cuts[2], rng.IntN(2) == 0, rng.IntN(2) == 0}
		moved := make([]int, size)
		for place := range moved {
			moved[place] = order[m.source(place)]
		}
		got := d.across(order, m, [3]int{m.from, m.from + m.to - m.middle, m.to}, reach, nil) - d.across(order, move{}, cuts, reach, nil)
		if want := d.value(moved, reach) - d.value(order, reach); math.Abs(got-want) > 1e-4 {
			t.Fatalf("%+v at reach %d gains %v, want %v", m, reach, got, want)
		}
	}
}

func TestArrangeIsNearlyOptimal(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for reach := 1; reach <= 4; reach++ {
		d, best := randomDependence(rng, 7), 0.0
		for _, order := range combin.Permutations(7, 7) {
			best = max(best, d.value(order, reach))
		}
		order, err := d.Arrange(t.Context(), reach)
		if err != nil || !slices.Equal(slices.Sorted(slices.Values(order)), blocks.Upto(7)) || d.value(order, reach) < 0.99*best {
			t.Errorf("reach %d: order %v (error %v) has value %v, and the best %v", reach, order, err, d.value(order, reach), best)
		}
	}
}

func TestMeasureMatchesClosedForm(t *testing.T) {
	rows, err := pool.New(sampling.Indexed(3, 2))
	if err != nil {
		t.Fatal(err)
	}
	// The second column repeats the first nine times in ten; the third is apart.
	for cell := range 8 {
		weight := 1e6
		if cell&1 == cell>>1&1 {
			weight = 9e6
		}
		rows.Append([]float64{float64(cell & 1), float64(cell >> 1 & 1), float64(cell >> 2)}, weight)
	}
	rows.Append([]float64{0, math.NaN(), math.NaN()}, 1e9)
	d, err := Measure(t.Context(), rows, rows.All())
	if want := math.Log(2) + 0.9*math.Log(0.9) + 0.1*math.Log(0.1); err != nil || math.Abs(d.at(0, 1)-want) > 1e-6 || d.at(0, 2) != 0 {
		t.Errorf("information %v and %v (error %v), want %v and 0", d.at(0, 1), d.at(0, 2), err, want)
	}
}
