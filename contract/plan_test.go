package contract_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/tensorail/tensorail/contract"
	"github.com/tensorail/tensorail/tensor"
)

// raceDetector reports whether it is on. It makes sync.Pool allocate.
var raceDetector bool

func planOf(t testing.TB, s sum, options contract.Options) *contract.Plan[float64] {
	t.Helper()
	plan, err := contract.NewPlan[float64](t.Context(), must(contract.Parse(s.String(), s.shapes()...)), options)
	if err != nil {
		t.Fatal(err)
	}
	return plan
}

// grid is a closed square lattice with bonds of one size.
func grid(side, bond int) contract.Network {
	network := contract.Network{Inputs: make([][]string, side*side), Sizes: map[string]int{}}
	for site := range network.Inputs {
		for _, next := range []int{site + 1, site + side} {
			if next < side*side && (next == site+side || next%side != 0) {
				label := fmt.Sprint(site, "-", next)
				network.Inputs[site], network.Inputs[next] = append(network.Inputs[site], label), append(network.Inputs[next], label)
				network.Sizes[label] = bond
			}
		}
	}
	return network
}

// tetrahedron needs an intermediate with four labels on any path.
var tetrahedron = sumOf("abc,ade,bdf,cefg->g", map[rune]int{'a': 4, 'b': 6, 'c': 5, 'd': 4, 'e': 3, 'f': 4, 'g': 2})

func TestCostAndPeakOfAChain(t *testing.T) {
	chain := sumOf("ij,jk,kl->il", map[rune]int{'i': 10, 'j': 100, 'k': 5, 'l': 50})
	for _, test := range []struct {
		path           contract.Path
		cost, elements float64
	}{
		{contract.Path{{0, 1}, {0, 1}}, 5000 + 2500, 50 + 500},
		{contract.Path{{1, 2}, {0, 1}}, 25000 + 50000, 5000 + 500},
		{contract.Path{{1}, {2, 0, 1}}, 5000 + 2500, 50 + 500},
	} {
		plan := planOf(t, chain, contract.Options{Optimiser: test.path})
		if math.Abs(plan.Log10Cost()-math.Log10(test.cost)) > 1e-12 || plan.PeakBytes() != 8*test.elements {
			t.Errorf("%v:\n%v\nwant %v multiply-adds and %v elements", test.path, plan, test.cost, test.elements)
		}
	}
}

func TestDegenerateNetworksCanBePlanned(t *testing.T) {
	sizes := map[rune]int{'a': 10, 'b': 10, 'c': 10, 'd': 10, 'e': 10, 'f': 10, 'g': 10, 'z': 0}
	for equation, cost := range map[string]float64{"a,bcd,efg->": 10 + 1000 + 1000 + 2, "->": 1, "az,zb->ab": 1} {
		for _, optimiser := range []contract.Optimiser{nil, contract.Greedy{}, contract.Optimal{}, contract.Anneal{}} {
			plan := planOf(t, sumOf(equation, sizes), contract.Options{Optimiser: optimiser})
			if math.Abs(plan.Log10Cost()-math.Log10(cost)) > 1e-12 || len(plan.Path()) != max(1, strings.Count(equation, ",")) {
				t.Errorf("%q with %T: path %v\n%v", equation, optimiser, plan.Path(), plan)
			}
		}
	}
}

func TestPlanErrors(t *testing.T) {
	network := must(contract.Parse("i,i,i", []int{2}, []int{2}, []int{2}))
	for _, test := range []struct {
		options  contract.Options
		sentinel error
		want     string
	}{
		{contract.Options{Optimiser: contract.Path{{0, 1}}}, contract.ErrPath, "leaves 2"},
		{contract.Options{Optimiser: contract.Path{{0, 1}, {0, 2}}}, contract.ErrPath, "step 2"},
		{contract.Options{Optimiser: contract.Path{{1, 1}}}, contract.ErrPath, "step 1"},
		{contract.Options{Optimiser: contract.Path{{-1, 1}}}, contract.ErrPath, "step 1"},
		{contract.Options{Optimiser: contract.Path{{}}}, contract.ErrPath, "step 1"},
		{contract.Options{Optimiser: contract.Anneal{Steps: -1}}, tensor.ErrOption, "-1"},
		{contract.Options{MemoryLimit: -1}, tensor.ErrOption, "-1"},
		{contract.Options{MemoryLimit: 7}, tensor.ErrTooLarge, "result"},
		{contract.Options{MemoryLimit: 8}, tensor.ErrTooLarge, "slicing"},
	} {
		_, err := contract.NewPlan[float64](t.Context(), network, test.options)
		checkError(t, err, test.sentinel, test.want)
	}
	_, err := contract.NewPlan[float64](t.Context(), contract.Network{Inputs: [][]string{{}, {"i"}}}, contract.Options{})
	checkError(t, err, tensor.ErrLabel, "operand 2", `"i"`)
	_, err = contract.Optimal{}.Optimise(t.Context(), grid(5, 2))
	checkError(t, err, tensor.ErrTooLarge, "25")

	plan, vector := must(contract.NewPlan[float64](t.Context(), network, contract.Options{})), counting(2)
	_, err = plan.Run(t.Context(), vector)
	checkError(t, err, tensor.ErrShape, "is 1, but 3")
	_, err = plan.Run(t.Context(), vector, counting(5), vector)
	checkError(t, err, tensor.ErrShape, "operand 2", `"i" has size 5, but size 2`)
	checkError(t, plan.RunInto(t.Context(), counting(1), vector, vector, vector), tensor.ErrShape, "result", "[1]")
	checkError(t, plan.RunInto(t.Context(), nil, vector, vector, vector), tensor.ErrShape, "result", "nil")
	_, err = new(contract.Plan[float64]).Run(t.Context(), vector)
	checkError(t, err, tensor.ErrOption, "NewPlan")
}

func TestHugeIntermediateIsRefusedBeforeAllocation(t *testing.T) {
	const size = 1 << 16
	vector := counting(size)
	s := sumOf("a,b,c,a,b,c->", map[rune]int{'a': size, 'b': size, 'c': size})
	plan := planOf(t, s, contract.Options{Optimiser: contract.Path{{0, 1, 2, 3, 4, 5}}})
	_, err := plan.Run(t.Context(), slices.Repeat([]tensor.Tensor[float64]{vector}, 6)...)
	checkError(t, err, tensor.ErrTooLarge, "intermediates")
}

// The compiler makes the slice for such a call, on the heap if a run might keep it.
func TestRunIntoDoesNotAllocateForListedOperands(t *testing.T) {
	if raceDetector {
		t.Skip("the race detector makes the kernels' pools allocate")
	}
	ctx, x, result := t.Context(), counting(4, 4), counting(4, 4)
	plan := must(contract.NewPlan[float64](ctx, must(contract.Parse("ij,jk->ik", x.Shape(), x.Shape())), contract.Options{}))
	if allocations := testing.AllocsPerRun(5, func() { must(0, plan.RunInto(ctx, result, x, x)) }); allocations != 0 {
		t.Errorf("%v allocations a run", allocations)
	}
}

func TestReusedPlanDoesNotAllocate(t *testing.T) {
	if raceDetector {
		t.Skip("the race detector makes the kernels' pools allocate")
	}
	for _, test := range []struct {
		s     sum
		limit int64
	}{{tetrahedron, 0}, {tetrahedron, 400}, {sumOf("ab->ba", tetrahedron.sizes), 0}, {sumOf("ij,jk->ki", map[rune]int{'i': 300, 'j': 300, 'k': 300}), 0}} {
		plan := planOf(t, test.s, contract.Options{MemoryLimit: test.limit})
		operands, result := countingAll(test.s.shapes()), counting(test.s.shape(test.s.output)...)
		if allocations := testing.AllocsPerRun(5, func() {
			if err := plan.RunInto(t.Context(), result, operands...); err != nil {
				t.Fatal(err)
			}
		}); allocations != 0 {
			t.Errorf("%v, limit %d: %v allocations a run", test.s, test.limit, allocations)
		}
	}
}

func TestPlanIsSharedBetweenGoroutines(t *testing.T) {
	reports := 0
	plan := planOf(t, tetrahedron, contract.Options{MemoryLimit: 1000, Progress: func(string, int64, int64) { reports++ }})
	var group sync.WaitGroup
	operands, results := make([][]tensor.Tensor[float64], 6), make([]*tensor.Dense[float64], 6)
	for worker := range operands {
		operands[worker] = randomOperands[float64](rand.New(rand.NewPCG(uint64(worker), 0)), 0.1, tetrahedron.shapes())
		group.Go(func() {
			for range 20 {
				results[worker] = must(plan.Run(t.Context(), operands[worker]...))
			}
		})
	}
	group.Wait()
	for worker, result := range results {
		checkEqual(t, worker, result, nil, naive(tetrahedron, operands[worker]))
	}
	if reports == 0 {
		t.Error("no progress was reported")
	}
}

func TestResultMayBeAnOperand(t *testing.T) {
	s := sumOf("ij,jk->ik", map[rune]int{'i': 3, 'j': 3, 'k': 3})
	matrix := counting(3, 3)
	want := naive(s, []tensor.Tensor[float64]{matrix, matrix})
	checkEqual(t, s, matrix, planOf(t, s, contract.Options{}).RunInto(t.Context(), matrix, matrix, matrix), want)
}

func TestSlicedGridStaysWithinItsLimit(t *testing.T) {
	network, random := grid(5, 6), rand.New(rand.NewPCG(7, 7))
	var operands []tensor.Tensor[float64]
	for _, labels := range network.Inputs {
		operands = append(operands, must(tensor.FromFunc(func([]int) float64 { return random.Float64() }, axesOf(slices.Repeat([]int{6}, len(labels))...)...)))
	}
	whole := must(contract.NewPlan[float64](t.Context(), network, contract.Options{Optimiser: contract.Greedy{}}))
	want := must(whole.Run(t.Context(), operands...)).At()

	limit := whole.PeakBytes() / 12
	var done, total int64
	sliced := must(contract.NewPlan[float64](t.Context(), network, contract.Options{
		Optimiser: contract.Greedy{}, MemoryLimit: int64(limit), Progress: func(_ string, steps, of int64) { done, total = steps, of },
	}))
	if sliced.PeakBytes() > limit || len(sliced.Slices()) == 0 || sliced.Log10Cost() > whole.Log10Cost()+1 {
		t.Fatalf("whole:\n%v\nsliced:\n%v", whole, sliced)
	}
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	got := must(sliced.Run(t.Context(), operands...)).At()
	runtime.ReadMemStats(&after)
	if math.Abs(got/want-1) > 1e-12 || done != total || done == 0 {
		t.Errorf("got %v after %d of %d steps, want %v", got, done, total, want)
	}
	if allocated := float64(after.TotalAlloc - before.TotalAlloc); !raceDetector && allocated > whole.PeakBytes()/2 {
		t.Errorf("allocated %v bytes with a limit of %v", allocated, limit)
	}
}

// onesFor returns operands of ones, whose contraction counts the terms of the sum.
func onesFor(network contract.Network) []tensor.Tensor[float64] { return onesOf[float64](network) }

func onesOf[T tensor.Scalar](network contract.Network) (operands []tensor.Tensor[T]) {
	for _, labels := range network.Inputs {
		var axes []tensor.Axis
		for _, label := range labels {
			axes = append(axes, tensor.Dim(label, network.Sizes[label]))
		}
		operands = append(operands, must(tensor.FromFunc(func([]int) T { return 1 }, axes...)))
	}
	return operands
}

func TestHopelessLimitIsPlannedButNotRun(t *testing.T) {
	network := grid(9, 4)
	plan := must(contract.NewPlan[float64](t.Context(), network, contract.Options{Optimiser: must(contract.Greedy{}.Optimise(t.Context(), network)), MemoryLimit: 200}))
	if plan.PeakBytes() > 200 || plan.Log10Cost() < 20 {
		t.Errorf("planned:\n%v", plan)
	}
	_, err := plan.Run(t.Context(), onesFor(network)...)
	checkError(t, err, tensor.ErrTooLarge, "200 B", "slices")
}

func TestAnnealingWithSlices(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	planWith := func(network contract.Network, optimiser contract.Optimiser, limit int64) *contract.Plan[float64] {
		return must(contract.NewPlan[float64](t.Context(), network, contract.Options{Optimiser: optimiser, MemoryLimit: limit}))
	}
	network, search := grid(7, 2), contract.Anneal{Steps: 300_000}
	whole := planWith(network, search, 0)
	limit := int64(whole.PeakBytes() / 6)
	together, after := planWith(network, search, limit), planWith(network, whole.Path(), limit)
	if together.PeakBytes() > float64(limit) || together.Log10Cost() >= after.Log10Cost() {
		t.Fatalf("searched with the slices:\n%v\nsliced afterwards:\n%v", together, after)
	}
	if got, want := must(together.Run(t.Context(), onesFor(network)...)).At(), math.Exp2(float64(len(network.Sizes))); got != want {
		t.Errorf("got %v, want %v", got, want)
	}
	runtime.GOMAXPROCS(5)
	if again := planWith(network, search, limit); again.String() != together.String() {
		t.Errorf("on other threads:\n%v\nwant:\n%v", again, together)
	}
}

func TestCancelledRunLeavesThePlanUsable(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	plan := planOf(t, tetrahedron, contract.Options{MemoryLimit: 400, Progress: func(_ string, done, total int64) {
		if done > total/2 {
			cancel()
		}
	}})
	operands := randomOperands[float64](rand.New(rand.NewPCG(8, 8)), 0, tetrahedron.shapes())
	_, err := plan.Run(ctx, operands...)
	checkError(t, err, context.Canceled)
	got, err := plan.Run(t.Context(), operands...)
	checkEqual(t, "second run", got, err, naive(tetrahedron, operands))
}

func BenchmarkReusedPlan(b *testing.B) {
	s := sumOf("aib,bc,ad->dic", map[rune]int{'a': 3, 'b': 3, 'c': 3, 'd': 3, 'i': 9})
	plan, operands, result := planOf(b, s, contract.Options{}), countingAll(s.shapes()), counting(3, 9, 3)
	b.ReportAllocs()
	for b.Loop() {
		if err := plan.RunInto(b.Context(), result, operands...); err != nil {
			b.Fatal(err)
		}
	}
}
