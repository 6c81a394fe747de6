package contract_test

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"reflect"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/tensorail/tensorail/contract"
	"github.com/tensorail/tensorail/internal/shareddata"
	"github.com/tensorail/tensorail/tensor"
)

func log10Cost(t *testing.T, network contract.Network, optimiser contract.Optimiser) float64 {
	t.Helper()
	return must(contract.NewPlan[float64](t.Context(), network, contract.Options{Optimiser: optimiser})).Log10Cost()
}

// randomNetwork puts each label on two or three tensors, and a few in the output.
func randomNetwork(random *rand.Rand, tensors, labels, largest int) contract.Network {
	network := contract.Network{Inputs: make([][]string, tensors), Sizes: map[string]int{}}
	for number := range labels {
		label := fmt.Sprint("l", number)
		network.Sizes[label] = 2 + random.IntN(largest-1)
		for _, holder := range random.Perm(tensors)[:2+random.IntN(4)/3] {
			network.Inputs[holder] = append(network.Inputs[holder], label)
		}
		if random.IntN(10) == 0 {
			network.Output = append(network.Output, label)
		}
	}
	return network
}

// contractPair returns the cost of one step and the tensors that then remain.
func contractPair(network contract.Network, tensors [][]string, low, high int) (float64, [][]string) {
	rest := slices.Concat(tensors[:low], tensors[low+1:high], tensors[high+1:])
	needed, cost := append(slices.Concat(rest...), network.Output...), 1.0
	var kept []string
	for _, label := range slices.Compact(slices.Sorted(slices.Values(slices.Concat(tensors[low], tensors[high])))) {
		cost *= float64(network.Sizes[label])
		if slices.Contains(needed, label) {
			kept = append(kept, label)
		}
	}
	return cost, append(rest, kept)
}

func cheapestByEnumeration(network contract.Network, tensors [][]string) float64 {
	if len(tensors) == 1 {
		return 0
	}
	least := math.Inf(1)
	for high := range tensors {
		for low := range high {
			cost, rest := contractPair(network, tensors, low, high)
			least = min(least, cost+cheapestByEnumeration(network, rest))
		}
	}
	return least
}

func TestOptimalAgreesWithEnumeration(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for trial := range 25 {
		tensors := 3 + trial%4
		if trial == 0 {
			tensors = 7 // enough for the greedy bound to be used
		}
		network := randomNetwork(random, tensors, tensors+random.IntN(5), 9)
		want := math.Log10(cheapestByEnumeration(network, network.Inputs))
		if got := log10Cost(t, network, contract.Optimal{}); math.Abs(got-want) > 1e-12 {
			t.Errorf("%v: cost %v, want %v", network, got, want)
		}
	}
}

func TestAnnealReachesTheOptimum(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for _, largest := range []int{3, 30} {
		network := randomNetwork(random, 16, 28, largest)
		got, want := log10Cost(t, network, contract.Anneal{}), log10Cost(t, network, contract.Optimal{})
		if got < want-1e-12 || got > want+0.01 {
			t.Errorf("sizes up to %d: annealed to %v, and the optimum is %v", largest, got, want)
		}
	}
}

func TestAnnealedPathIsRight(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	network := randomNetwork(random, 18, 12, 2)
	plan := must(contract.NewPlan[float64](t.Context(), network, contract.Options{Optimiser: contract.Anneal{Steps: 10_000}}))
	total, tensors := 0.0, network.Inputs
	for _, step := range plan.Path() {
		var cost float64
		cost, tensors = contractPair(network, tensors, step[0], step[1])
		total += cost
	}
	if math.Abs(plan.Log10Cost()-math.Log10(total)) > 1e-12 {
		t.Errorf("cost %v, but its path costs %v", plan.Log10Cost(), math.Log10(total))
	}
	s := spelled(network)
	var operands []tensor.Tensor[float64]
	for _, shape := range s.shapes() {
		operands = append(operands, must(tensor.FromFunc(func([]int) float64 { return float64(1 + random.IntN(3)) }, axesOf(shape...)...)))
	}
	got, err := plan.Run(t.Context(), operands...)
	checkEqual(t, s, got, err, naive(s, operands))
}

func TestAnnealDependsOnTheSeedAlone(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	search := func(threads int, seed uint64) contract.Path {
		runtime.GOMAXPROCS(threads)
		return must(contract.Anneal{Steps: 500_000, Src: rand.NewPCG(seed, 0)}.Optimise(t.Context(), grid(7, 3)))
	}
	first := search(1, 1)
	if !reflect.DeepEqual(first, search(5, 1)) {
		t.Error("the path depends on the number of threads")
	}
	if reflect.DeepEqual(first, search(1, 2)) {
		t.Error("the path does not depend on the seed")
	}
}

func TestSearchEndsWithItsTimeOrContext(t *testing.T) {
	network := grid(8, 2)
	greedy := log10Cost(t, network, contract.Greedy{})
	for _, limit := range []time.Duration{1, 20 * time.Millisecond} {
		if got := log10Cost(t, network, contract.Anneal{Steps: math.MaxInt64, Time: limit}); got > greedy+1e-12 {
			t.Errorf("%v: cost %v, above the greedy %v", limit, got, greedy)
		}
	}
	for _, optimiser := range []contract.Optimiser{contract.Anneal{Time: time.Hour}, contract.Anneal{Steps: math.MaxInt64}} {
		ctx, cancel := context.WithTimeout(t.Context(), 5*time.Millisecond)
		_, err := optimiser.Optimise(ctx, network)
		checkError(t, err, context.DeadlineExceeded)
		cancel()
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := contract.Optimal{}.Optimise(ctx, grid(4, 2))
	checkError(t, err, context.Canceled)
}

func TestNetworkTooLargeToAnnealInTime(t *testing.T) {
	// The steps allow one start, and the time is too short to anneal.
	network := grid(70, 2)
	if got, greedy := log10Cost(t, network, contract.Anneal{Steps: 1, Time: 200 * time.Millisecond}), log10Cost(t, network, contract.Greedy{}); got > greedy+1e-9 {
		t.Errorf("cost %v, above the greedy %v", got, greedy)
	}
}

func TestDefaultSearchesWhenItPays(t *testing.T) {
	if cheap := grid(4, 2); log10Cost(t, cheap, nil) != log10Cost(t, cheap, contract.Greedy{}) {
		t.Error("a cheap network did not take the greedy path")
	}
	if costly := grid(6, 11); log10Cost(t, costly, nil) > log10Cost(t, costly, contract.Greedy{})-0.1 {
		t.Error("a costly network was not improved")
	}
}

func TestCostPastTheRangeOfFloats(t *testing.T) {
	for _, tensors := range []int{8, 16} {
		network := randomNetwork(rand.New(rand.NewPCG(7, 8)), tensors, 300, 1<<30)
		for _, optimiser := range []contract.Optimiser{contract.Greedy{}, contract.Optimal{}, contract.Anneal{Steps: 1000}} {
			if got := log10Cost(t, network, optimiser); !(got > 400 && got < 3000) {
				t.Errorf("%T on %d tensors: log10 cost %v", optimiser, tensors, got)
			}
		}
	}
}

func sharedNetwork(t *testing.T, name string) (network contract.Network) {
	if err := json.Unmarshal(must(os.ReadFile(shareddata.Path(t, "networks/"+name+".json"))), &network); err != nil {
		t.Fatal(err)
	}
	return network
}

// An elimination order is published at 2^28.03. The steps take a twentieth of a second.
func TestEliminationOrderOnABeliefNetwork(t *testing.T) {
	network := sharedNetwork(t, "DBN_13")
	for _, optimiser := range []contract.Optimiser{nil, contract.Anneal{Steps: 1_000_000}} {
		if got := log10Cost(t, network, optimiser) / math.Log10(2); got > 28.05 {
			t.Errorf("%v: cost 2^%.2f", optimiser, got)
		}
	}
}

// Each of n labels meets each of n others in a matrix. Summing out one side in turn
// takes n steps of 2^(n+1) and n of 2^n, and little else.
func TestEliminationOrderIsAStart(t *testing.T) {
	const n = 24
	network := contract.Network{Sizes: map[string]int{}}
	for pair := range n * n {
		visible, hidden := fmt.Sprint("v", pair/n), fmt.Sprint("h", pair%n)
		network.Inputs, network.Sizes[visible], network.Sizes[hidden] = append(network.Inputs, []string{visible, hidden}), 2, 2
	}
	shuffle(1, network.Inputs)
	if got, want := log10Cost(t, network, contract.Anneal{Steps: 1}), math.Log10(3*n<<n); got > want+0.01 {
		t.Errorf("log10 cost %v, and elimination takes %v", got, want)
	}
}

// Row by row, no step on a lattice of width w costs more than 2^(w+3).
func TestSearchOnALargeLattice(t *testing.T) {
	side := 100
	if testing.Short() || raceDetector {
		side = 30
	}
	network := grid(side, 2)
	shuffle(2, network.Inputs)
	if got, want := log10Cost(t, network, nil), math.Log10(float64(side*side))+float64(side+3)*math.Log10(2); got > want {
		t.Errorf("log10 cost %v, and rows take %v", got, want)
	}
}

// With no time left, the search must still slice, and does so at once.
func TestSlicingWhenTheTimeIsOver(t *testing.T) {
	for side, limit := range map[int]int64{5: 200, 40: 1e6} {
		network := grid(side, 2)
		plan := must(contract.NewPlan[float64](t.Context(), network, contract.Options{Optimiser: contract.Anneal{Time: 1}, MemoryLimit: limit}))
		if plan.PeakBytes() > float64(limit) || len(plan.Slices()) == 0 || len(plan.Slices()) > len(network.Sizes)/4 {
			t.Fatalf("side %d: %v bytes, with %d labels cut", side, plan.PeakBytes(), len(plan.Slices()))
		}
		if side == 5 {
			if got, want := must(plan.Run(t.Context(), onesFor(network)...)).At(), math.Exp2(float64(len(network.Sizes))); got != want {
				t.Errorf("got %v, want %v", got, want)
			}
		}
	}
}

// The figures are what cotengra's annealing reached.
func TestPublishedNetworks(t *testing.T) {
	if testing.Short() || raceDetector {
		t.Skip("too slow for a short or instrumented run")
	}
	for name, published := range map[string]float64{
		"sycamore_n53_m20_s0_e0_pABCDCDAB": 18.65, "randreg_200_3_a": 12.70, "rand_50_5_a": 17.35,
		"peps_cluster_r2_D10_a": 11.20, "mps_mpo_L100_chi64_D5": 7.97,
	} {
		if got := log10Cost(t, sharedNetwork(t, name), contract.Anneal{}); got > published+0.1 {
			t.Errorf("%s: log10 cost %.2f, published %.2f", name, got, published)
		}
	}
}

func BenchmarkAnneal(b *testing.B) {
	const steps = 10_000_000
	network := grid(14, 2)
	for b.Loop() {
		must(contract.Anneal{Steps: steps}.Optimise(b.Context(), network))
	}
	b.ReportMetric(steps*float64(b.N)/b.Elapsed().Seconds(), "moves/s")
}
