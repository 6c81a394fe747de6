package kernel

import (
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
)

// contractNaively adds every term to c, one at a time.
//
//go:norace
func contractNaively[T Scalar](c, a, b []T, labels []Loop) {
	if len(labels) == 0 {
		c[0] += a[0] * b[0]
		return
	}
	l := labels[0]
	for i := range l.Size {
		if len(labels) == 1 {
			c[i*l.C] += a[i*l.A] * b[i*l.B]
		} else {
			contractNaively(c[i*l.C:], a[i*l.A:], b[i*l.B:], labels[1:])
		}
	}
}

// checkContraction also checks that gaps in c, and what follows it, are left alone.
func checkContraction[T Scalar](t *testing.T, rng *rand.Rand, labels []Loop, lengths [3]int) {
	t.Helper()
	a, b := smallIntegers[T](rng, lengths[inA]), smallIntegers[T](rng, lengths[inB])
	got := filledWith(notANumber[T](), lengths[inC]+16)
	want := slices.Clone(got)
	var kept loops
	for _, l := range labels {
		if l.C != 0 {
			kept = append(kept, newLoop(l.Size, 0, 0, l.C))
		}
	}
	clearNest(want, kept)
	contractNaively(want, a, b, labels)
	NewContraction[T](labels).Run(got[:lengths[inC]], a, b)
	if at := firstDifference(got, want); at >= 0 {
		t.Fatalf("loops %v: c[%d] = %v, want %v", labels, at, got[at], want[at])
	}
}

// randomContraction draws loops of every role, with at most that many terms.
func randomContraction(rng *rand.Rand, terms int) (labels []Loop, lengths [3]int) {
	var sizes []int
	var roles []string
	menu := oneOf(rng, []int{2, 2, 2, 3}, []int{1, 2, 3, 4, 5, 8, 9}, []int{3, 8, 13, 16, 24, 25, 50, 67}, []int{2, 7, 33, 130, 801})
	for range oneOf(rng, 0, 1, 2, 3, 4, 5, 6, 7, 12) {
		if size := oneOf(rng, menu...); size <= terms {
			terms /= size
			sizes = append(sizes, size)
			roles = append(roles, oneOf(rng, "ac", "ac", "ac", "ac", "bc", "bc", "bc", "bc", "ab", "ab", "ab", "ab", "abc", "abc", "a", "b", "c", ""))
		}
	}
	if len(sizes) > 0 && rng.IntN(30) == 0 {
		sizes[0] = 0
	}
	var strides [3][]int
	for array, name := range []string{"a", "b", "c"} {
		strides[array], lengths[array] = shuffledStrides(rng, sizes, func(axis int) bool { return strings.Contains(roles[axis], name) })
	}
	if len(sizes) > 0 && rng.IntN(10) == 0 {
		// An operand may overlap itself, as a sliding window does.
		axis := rng.IntN(len(sizes))
		strides[inA][axis] = min(1, strides[inA][axis])
	}
	for axis, size := range sizes {
		labels = append(labels, Loop{size, strides[inA][axis], strides[inB][axis], strides[inC][axis]})
	}
	return labels, lengths
}

func testRandomContractions[T Scalar](t *testing.T) {
	withLevel2(t, 32<<10)
	rng := rand.New(rand.NewPCG(uint64(activeUnit), uint64(kindOf[T]())))
	for range fewerIfShort(300) {
		labels, lengths := randomContraction(rng, 100_000)
		checkContraction[T](t, rng, labels, lengths)
	}
}

func TestRandomContractionsMatchNaiveLoops(t *testing.T) {
	onEveryVariant(t, testRandomContractions[float32], testRandomContractions[float64], testRandomContractions[complex64], testRandomContractions[complex128])
}

// rowMajorLoops returns the loops of an equation on row-major arrays.
func rowMajorLoops(equation string, sizes map[rune]int) (labels []Loop, lengths [3]int) {
	terms := strings.Split(strings.Replace(equation, "->", ",", 1), ",")
	for label := 'a'; label <= 'z'; label++ {
		if sizes[label] == 0 {
			continue
		}
		var strides [3]int
		for array, term := range terms {
			lengths[array] = 1
			for _, present := range slices.Backward([]rune(term)) {
				if present == label {
					strides[array] += lengths[array]
				}
				lengths[array] *= sizes[present]
			}
		}
		labels = append(labels, Loop{sizes[label], strides[inA], strides[inB], strides[inC]})
	}
	return labels, lengths
}

// largeContractions are big enough for threads, and take each route.
var largeContractions = []struct {
	equation string
	sizes    map[rune]int
}{
	{"ik,kj->ij", map[rune]int{'i': 101, 'j': 135, 'k': 400}},
	{"aebd,ce->dcba", map[rune]int{'a': 27, 'b': 17, 'c': 11, 'd': 30, 'e': 21}},
	{"bik,bjk->bij", map[rune]int{'b': 3001, 'i': 5, 'j': 9, 'k': 7}},
	{"ikb,kjb->ijb", map[rune]int{'b': 3001, 'i': 5, 'j': 9, 'k': 7}},
	{"ki,kj->ij", map[rune]int{'i': 3, 'j': 5, 'k': 170_001}},
	{"ij,ji->ij", map[rune]int{'i': 401, 'j': 333}},
	{"ij,j->i", map[rune]int{'i': 101, 'j': 4099}},
	{"ij,i->j", map[rune]int{'i': 101, 'j': 4099}},
	{"i,i->", map[rune]int{'i': 700_001}},
	{"isk,ktj->ji", map[rune]int{'i': 9, 'j': 8, 'k': 7, 's': 30, 't': 5}},
	{"iij,jk->ik", map[rune]int{'i': 21, 'j': 19, 'k': 33}},
}

func TestLargeContractionsMatchNaiveLoops(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, test := range largeContractions {
		labels, lengths := rowMajorLoops(test.equation, test.sizes)
		checkContraction[float64](t, rng, labels, lengths)
	}
}

func TestWideContractionHoldsItsPackedRows(t *testing.T) {
	withLevel2(t, 128<<10)
	labels, lengths := rowMajorLoops("kil,lkj->ij", map[rune]int{'i': 53, 'j': 1103, 'k': 7, 'l': 16})
	if !NewContraction[float64](labels).pipeline.plan.holdsA {
		t.Error("the plan packs A for every box of B")
	}
	checkContraction[float64](t, rand.New(rand.NewPCG(5, 6)), labels, lengths)
}

func uniformValues(rng *rand.Rand, count int) []float64 {
	data := make([]float64, count)
	for i := range data {
		data[i] = rng.Float64() - 0.5
	}
	return data
}

func TestMiddlingProductHasWorkForManyThreads(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(64))
	for _, sizes := range []map[rune]int{{'i': 600, 'j': 600, 'k': 600}, {'i': 32, 'j': 32, 'k': 1 << 20}, {'i': 8, 'j': 8192, 'k': 4096}} {
		labels, _ := rowMajorLoops("ik,kj->ij", sizes)
		if units := NewContraction[float64](labels).pipeline.plan.units(); units < 64 {
			t.Errorf("%v: only %d units of work", sizes, units)
		}
	}
}

func TestContractionHasTheSameBitsOnAnyNumberOfThreads(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	rng, split := rand.New(rand.NewPCG(3, 4)), 0
	for _, test := range largeContractions {
		labels, lengths := rowMajorLoops(test.equation, test.sizes)
		a, b := uniformValues(rng, lengths[inA]), uniformValues(rng, lengths[inB])
		var want []float64
		for _, threads := range []int{1, 2, 7, 64} {
			runtime.GOMAXPROCS(threads)
			plan, got := NewContraction[float64](labels), make([]float64, lengths[inC])
			plan.Run(got, a, b)
			if want == nil {
				want = got
			} else if !slices.Equal(got, want) {
				t.Errorf("%s differs on %d threads", test.equation, threads)
			}
			if plan.pipeline != nil && plan.pipeline.plan.parts > 1 {
				split++
			}
		}
	}
	if split == 0 {
		t.Error("no case split its sum into parts")
	}
}

func TestContractionRunsOnManyGoroutinesAtOnce(t *testing.T) {
	labels, lengths := rowMajorLoops("isk,jk->ji", map[rune]int{'i': 20, 'j': 30, 'k': 10, 's': 3})
	plan := NewContraction[float64](labels)
	var group sync.WaitGroup
	for seed := range uint64(8) {
		group.Go(func() {
			rng := rand.New(rand.NewPCG(seed, 0))
			a, b := smallIntegers[float64](rng, lengths[inA]), smallIntegers[float64](rng, lengths[inB])
			got, want := make([]float64, lengths[inC]), make([]float64, lengths[inC])
			contractNaively(want, a, b, labels)
			for range 20 {
				if plan.Run(got, a, b); !slices.Equal(got, want) {
					t.Error("wrong result")
				}
			}
		})
	}
	group.Wait()
}

func TestReusedContractionDoesNotAllocate(t *testing.T) {
	if raceDetector {
		t.Skip("the race detector empties pools at random")
	}
	for _, test := range largeContractions {
		for _, limit := range []int{2, 9, 1 << 20} {
			sizes := map[rune]int{}
			for label, size := range test.sizes {
				sizes[label] = min(size, limit)
			}
			labels, lengths := rowMajorLoops(test.equation, sizes)
			a, b, c := make([]float64, lengths[inA]), make([]float64, lengths[inB]), make([]float64, lengths[inC])
			plan := NewContraction[float64](labels)
			if allocations := testing.AllocsPerRun(3, func() { plan.Run(c, a, b) }); allocations > 0 {
				t.Errorf("%s %v: %v allocations", test.equation, sizes, allocations)
			}
		}
	}
}

func TestContractionRefusesWhatWouldLeaveItsSlices(t *testing.T) {
	plan := NewContraction[float64]([]Loop{{100, 1, 1, 1}})
	full, short := make([]float64, 100), make([]float64, 99, 100)
	mustPanic(t, "short c", func() { plan.Run(short, full, full) })
	mustPanic(t, "short a", func() { plan.Run(full, short, full) })
	mustPanic(t, "short b", func() { plan.Run(full, full, short) })
	mustPanic(t, "negative stride", func() { NewContraction[float64]([]Loop{{100, -1, 1, 1}}) })
}
