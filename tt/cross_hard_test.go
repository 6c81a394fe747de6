package tt

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// layout says which site holds each binary digit of each coordinate.
type layout struct {
	dimensions, bits      int
	interleaved, reversed bool
}

func randomLayout(random *rand.Rand, dimensions, bits int) layout {
	return layout{dimensions, bits, random.IntN(2) == 0, random.IntN(4) == 0}
}

func (l layout) site(axis, bit int) int {
	if l.reversed {
		bit = l.bits - 1 - bit
	}
	if l.interleaved {
		return bit*l.dimensions + axis
	}
	return axis*l.bits + bit
}

func (l layout) point(index []int) (point [3]float64) {
	for axis := range l.dimensions {
		cell := 0
		for bit := range l.bits {
			cell = 2*cell + index[l.site(axis, bit)]
		}
		point[axis] = float64(cell)
	}
	return point
}

func (l layout) index(point [3]float64) []int {
	index := make([]int, l.dimensions*l.bits)
	for axis := range l.dimensions {
		for bit := range l.bits {
			index[l.site(axis, bit)] = int(point[axis]) >> (l.bits - 1 - bit) & 1
		}
	}
	return index
}

// hardCase is a function of about unit height on whole numbers, with its sum in
// closed form and the points at which a train is most likely to be wrong.
type hardCase struct {
	layout
	value     func(point [3]float64) float64
	sum       float64
	witnesses [][3]float64
	hints     []int
}

// judge runs Cross and says whether its train is right.
func (h hardCase) judge(ctx context.Context, seed int) (result *CrossResult[float64], right bool) {
	function := pointwise(func(index []int) float64 { return h.value(h.point(index)) })
	result = must(Cross(ctx, function, repeat(2, h.dimensions*h.bits), CrossOptions{Tol: 1e-9, Hints: h.hints, Src: seeded(seed)}))
	return result, math.Abs(result.Train.Sum()/h.sum-1) < 1e-7 && !slices.ContainsFunc(h.witnesses, func(point [3]float64) bool {
		return math.Abs(result.Train.At(h.index(point)...)-h.value(point)) > 1e-4
	})
}

// position draws a place in (0.05, 0.95): a third of them on or beside a carry.
func position(random *rand.Rand, width float64) float64 {
	if random.IntN(3) == 0 {
		return float64(1+random.IntN(15))/16 + width*random.NormFloat64()*float64(random.IntN(3))
	}
	return 0.05 + 0.9*random.Float64()
}

// jumps is a decaying exponential with steps of various heights on it.
func jumps(count int, slope float64) func(*rand.Rand) hardCase {
	return func(random *rand.Rand) hardCase {
		h := hardCase{layout: randomLayout(random, 1, 20+random.IntN(13))}
		points := math.Ldexp(1, h.bits)
		rate := (1 + 4*random.Float64()) / points
		h.sum = slope * math.Expm1(-rate*points) / math.Expm1(-rate)
		edges, heights := make([]float64, count), make([]float64, count)
		for i := range edges {
			edges[i], heights[i] = math.Floor(points*position(random, 1e-5)), math.Pow(100, -random.Float64())
			h.sum += heights[i] * (points - edges[i])
			h.witnesses = append(h.witnesses, [3]float64{edges[i] - 1}, [3]float64{edges[i]})
		}
		h.value = func(point [3]float64) float64 {
			value := slope * math.Exp(-rate*point[0])
			for i, edge := range edges {
				if point[0] >= edge {
					value += heights[i]
				}
			}
			return value
		}
		return h
	}
}

// box is 1 inside a box, whose sides are at least narrowest, and 0 outside.
func box(dimensions, bits int, narrowest float64) func(*rand.Rand) hardCase {
	return func(random *rand.Rand) hardCase {
		h := hardCase{layout: randomLayout(random, dimensions, bits), sum: 1}
		points := math.Ldexp(1, bits)
		var low, high [3]float64
		for axis := range dimensions {
			side := narrowest * math.Pow(0.5/narrowest, random.Float64())
			low[axis] = math.Floor(points * position(random, 1e-4))
			high[axis] = min(points-2, low[axis]+math.Floor(points*side))
			h.sum *= high[axis] - low[axis] + 1
		}
		h.witnesses = [][3]float64{low, high}
		for axis := range dimensions {
			below, above := low, high
			below[axis]--
			above[axis]++
			h.witnesses = append(h.witnesses, below, above)
		}
		h.value = func(point [3]float64) float64 {
			for axis := range dimensions {
				if point[axis] < low[axis] || point[axis] > high[axis] {
					return 0
				}
			}
			return 1
		}
		return h
	}
}

// peaks is a sum of Gaussians, of widths from narrowest to five times that, on a
// constant floor.
func peaks(dimensions, bits, count int, narrowest, floor float64, hinted bool) func(*rand.Rand) hardCase {
	return func(random *rand.Rand) hardCase {
		h := hardCase{layout: randomLayout(random, dimensions, bits)}
		points := math.Ldexp(1, bits)
		h.sum = floor * math.Pow(points, float64(dimensions))
		centres, widths := make([][3]float64, count), make([]float64, count)
		for i := range centres {
			widths[i] = points * narrowest * math.Pow(5, random.Float64())
			for axis := range dimensions {
				centres[i][axis] = math.Floor(points * position(random, narrowest))
			}
			h.sum += math.Pow(widths[i]*math.Sqrt(2*math.Pi), float64(dimensions))
			for axis := range dimensions {
				for offset := -4.0; offset <= 4; offset++ {
					witness := centres[i]
					witness[axis] += math.Floor(offset * widths[i])
					h.witnesses = append(h.witnesses, witness)
				}
			}
			if hinted {
				h.hints = append(h.hints, h.index(centres[i])...)
			}
		}
		h.value = func(point [3]float64) float64 {
			value := floor
			for i, centre := range centres {
				x, y, z := point[0]-centre[0], point[1]-centre[1], point[2]-centre[2]
				value += math.Exp(-(x*x + y*y + z*z) / (2 * widths[i] * widths[i]))
			}
			return value
		}
		return h
	}
}

var hardFamilies = []struct {
	name string
	draw func(*rand.Rand) hardCase
}{
	{"jump/step", jumps(1, 0)},
	{"jump/three_on_a_slope", jumps(3, 1)},
	{"jump/interval", box(1, 30, 1e-4)},
	{"jump/rectangle", box(2, 15, 1e-2)},
	{"jump/cuboid", box(3, 10, 0.05)},
	{"peak/one", peaks(1, 30, 1, 1e-5, 0, false)},
	{"peak/three", peaks(1, 24, 3, 2e-4, 0, false)},
	{"peak/on_a_floor", peaks(1, 24, 1, 2e-4, 0.01, false)},
	{"peak/three_hinted", peaks(1, 30, 3, 1e-7, 0, true)},
	{"peak/plane", peaks(2, 11, 1, 1e-3, 0, false)},
}

func TestCrossIsRightOrSaysOtherwise(t *testing.T) {
	seeds := []int{3, 13}
	if testing.Short() {
		seeds = seeds[:1]
	}
	for _, family := range hardFamilies {
		if family.name == "jump/cuboid" {
			continue // it takes too long, and the rectangle stands for it
		}
		for _, seed := range seeds {
			if result, right := family.draw(seeded(seed)).judge(t.Context(), seed); !right || !result.Converged {
				t.Errorf("%s, seed %d: right is %v for %+v", family.name, seed, right, result)
			}
		}
	}
}

func TestCrossFindsBothHalvesOfAPeakOnACarry(t *testing.T) {
	const bits, width = 30, 1e-4 * (1 << 30)
	h := hardCase{layout: layout{dimensions: 1, bits: bits}, sum: width * math.Sqrt(2*math.Pi)}
	h.value = func(point [3]float64) float64 { return math.Exp(-math.Pow((point[0]-1<<(bits-1))/width, 2) / 2) }
	for seed, hints := range [][]int{nil, h.index([3]float64{1 << (bits - 1)})} {
		h.hints = hints
		if result, right := h.judge(t.Context(), seed); !right || !result.Converged {
			t.Errorf("hints %v: sum %g, want %g: %+v", hints, result.Train.Sum(), h.sum, result)
		}
	}
}

func TestCrossNeverConvergesOnZeros(t *testing.T) {
	for _, sizes := range [][]int{{3}, {4, 5}, repeat(2, 40)} {
		result := must(Cross(t.Context(), pointwise(func([]int) float64 { return 0 }), sizes, CrossOptions{MaxEvaluations: 20_000}))
		if result.Converged || result.Train.Norm() != 0 {
			t.Errorf("sizes %v: %+v", sizes, result)
		}
	}
}

// Nearly all entries of this product underflow to zero.
func TestCrossFindsASmallSupport(t *testing.T) {
	weights, sum := make([]float64, 32), 0.0
	for level := range weights {
		x := float64(level)/31*10 - 5
		weights[level] = math.Exp(-10 * (x*x - 1) * (x*x - 1))
		sum += weights[level]
	}
	result := must(Cross(t.Context(), pointwise(func(index []int) float64 {
		product := 1.0
		for _, level := range index {
			product *= weights[level]
		}
		return product
	}), repeat(32, 10), CrossOptions{}))
	wantNear(t, "sum", result.Train.Sum(), math.Pow(sum, 10), 1e-9)
}

func TestCrossAsksForNoEntryTwice(t *testing.T) {
	asked := map[[3]int]bool{}
	result := must(Cross(t.Context(), pointwise(func(index []int) float64 {
		if asked[[3]int(index)] {
			t.Fatalf("index %v again", index)
		}
		asked[[3]int(index)] = true
		return math.Exp(-math.Abs(float64(index[0]-index[1]+index[2])) / 30)
	}), []int{40, 40, 5}, CrossOptions{}))
	if !result.Converged || result.Evaluations != int64(len(asked)) {
		t.Errorf("%d entries for %+v", len(asked), result)
	}
}

func TestBlackBoxForgetsTheOldest(t *testing.T) {
	box := newBlackBox(pointwise(total), 1, math.MaxInt64)
	box.capacity = 10
	ask := func(level int) {
		wantNear(t, "value", must(box.evaluate(t.Context(), 1, func(_ int, index []int) { index[0] = level }))[0], float64(level), 0)
	}
	for level := range 95 {
		ask(level)
		ask(max(0, level-9))
	}
	if held := len(box.recent.values) + len(box.older.values); box.used != 95 || held > 20 {
		t.Errorf("%d evaluations, of which %d are held", box.used, held)
	}
}

// BenchmarkCrossHardCases counts how often Cross is wrong and says Converged. Each
// iteration is a new function: run it with -benchtime 100x.
func BenchmarkCrossHardCases(b *testing.B) {
	const firstSeed = 20_000 // far from the seeds of the tests
	for _, family := range hardFamilies {
		b.Run(family.name, func(b *testing.B) {
			var wrong, unconverged, evaluations float64
			for seed := firstSeed; b.Loop(); seed++ {
				result, right := family.draw(seeded(seed)).judge(b.Context(), seed)
				evaluations += float64(result.Evaluations)
				if !result.Converged {
					unconverged++
				} else if !right {
					wrong++
					b.Logf("seed %d is converged and wrong", seed)
				}
			}
			b.ReportMetric(wrong, "converged-and-wrong")
			b.ReportMetric(unconverged, "unconverged")
			b.ReportMetric(evaluations/float64(b.N), "evaluations/op")
		})
	}
}
