package sampling_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

// regauged multiplies each index of each bond by up to 10^±digits on one side, and
// divides it by as much on the other.
func regauged(random *rand.Rand, x *tt.Train[float64], digits float64) *tt.Train[float64] {
	cores, left := make([]*tensor.Dense[float64], x.Len()), []float64{1}
	for site := range cores {
		core := x.Core(site)
		right := slices.Repeat([]float64{1}, core.Axis(2).Size)
		for b := 0; b < len(right) && site < x.Len()-1; b++ {
			right[b] = math.Pow(10, digits*(2*random.Float64()-1))
		}
		cores[site] = ok(tensor.FromFunc(func(i []int) float64 { return core.At(i...) / left[i[0]] * right[i[2]] }, core.Axes()...))
		left = right
	}
	return ok(tt.New(cores, x.LogScale()))
}

func TestGaugeChangesNoAnswer(t *testing.T) {
	forSeeds(t, 8, func(t *testing.T, seed uint64, random *rand.Rand) {
		d := randomDensity(random, mixedVariables(), random.Perm(5), 3, 0.03*float64(seed%2))
		function := randomDensity(random, mixedVariables(), nil, 2, 1).Train()
		want := append(answers(t, d), ok(d.ExpectTrain(function, nil)))
		train := ok(sampling.NewDensity(regauged(random, d.Train(), 140), d.Variables(), d.Order()))
		for _, same := range []*sampling.Density{train, ok(ok(sampling.NewNetworkDensity(d.Variables(), train.Terms()...)).ToTrain(0))} {
			if !slices.Equal(same.Order(), d.Order()) {
				// Other draws follow from another order, so only the exact answers are compared.
				agree(t, "ExpectTrain", ok(same.ExpectTrain(function, nil)), want[len(want)-1], exactly)
				continue
			}
			for i, got := range append(answers(t, same), ok(same.ExpectTrain(regauged(random, function, 140), nil))) {
				agree(t, fmt.Sprint("answer ", i), got, want[i], exactly)
			}
		}
	})
}

// driftingCoins is an even mixture of two coins that show 1 with probability 0.1 and
// 0.8. Over the first half of the sites their scales drift apart by 1e1000, and over
// the second they meet again. It is given as a train, as two terms, and as one term
// with a hidden label on every factor.
func driftingCoins(sites int) map[string]*sampling.Density {
	vars, class := sampling.Indexed(sites, 2), tensor.Dim("class", 2)
	entry := func(site, coin, level int) float64 {
		drift := math.Pow(10, 1000/float64(sites)*float64(2*coin-1)*float64(2*(2*site/sites)-1))
		return drift * [][]float64{{0.9, 0.1}, {0.2, 0.8}}[coin][level]
	}
	train := trainOf(slices.Repeat([]int{2}, sites), 2, func(site, a, j, b int) float64 {
		return indicator(a == b || site == 0 || site == sites-1) * entry(site, max(a, b), j)
	})
	var hidden sampling.Term
	terms := make([]sampling.Term, 2)
	for site, variable := range vars {
		hidden.Factors = append(hidden.Factors, ok(tensor.FromFunc(func(i []int) float64 { return entry(site, i[0], i[1]) }, class, axisFor(variable))))
		for coin := range terms {
			terms[coin].Factors = append(terms[coin].Factors, ok(hidden.Factors[site].Index("class", coin)))
		}
	}
	return map[string]*sampling.Density{
		"train":  ok(sampling.NewDensity(train, vars, nil)),
		"terms":  ok(sampling.NewNetworkDensity(vars, terms...)),
		"hidden": ok(sampling.NewNetworkDensity(vars, hidden)),
	}
}

func longLength() int {
	if testing.Short() {
		return 1000
	}
	return 10000
}

func TestTermsThatDriftApart(t *testing.T) {
	sites := longLength()
	middle, last := fmt.Sprint("x", sites/2), fmt.Sprint("x", sites)
	// Half the cells favour each coin, but the second coin by less.
	row := slices.Concat(make([]float64, sites/2), slices.Repeat([]float64{1}, sites/2))
	wantLogProb := math.Log(0.5) + float64(sites/2)*math.Log(0.2*0.8)
	// The product of the cells over 0.8, which only the second coin keeps at 1.
	function := ok(tt.RankOne(slices.Repeat([][]float64{{0, 1 / 0.8}}, sites)...))
	for name, d := range driftingCoins(sites) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			logMass, _ := d.LogMass()
			agree(t, "log mass", logMass, math.Ln2, exactly)
			agree(t, "mean", d.Mean(nil)[sites/2], 0.45, exactly)
			agree(t, "table", ok(d.Probabilities(middle, last)).At(1, 1), 0.325, exactly)
			agree(t, "moment", ok(d.Moment(map[string]int{"x1": 1, middle: 2})), 0.325, exactly)
			agree(t, "ExpectTrain", ok(d.ExpectTrain(function, nil)), 0.5, exactly)
			agree(t, "LogProb", d.LogProb(row), wantLogProb, exactly)
			agree(t, "conditional", ok(ok(d.Condition(sampling.Is(middle, "1"))).Probability(sampling.Is("x1", "1"))), 0.325/0.45, exactly)
			var covariance mat.SymDense
			succeeds(ok(d.Marginal(last, middle)).CovarianceMatrix(&covariance))
			agree(t, "covariance", covariance.At(0, 1), 0.325-0.45*0.45, exactly)
			agree(t, "equal train", ok(d.ToTrain(2)).Train().Sum(), 2, exactly)
			gapped := slices.Clone(row)
			gapped[0] = math.NaN()
			agree(t, "imputed", imputed(t, d, sampling.ByMode, gapped)[0][0], 1, 0)
			var coins [2]int
			for _, drawn := range rowsOf(ok(d.Sample(24, nil))) {
				share := 0.0
				for _, cell := range drawn {
					share += cell / float64(sites)
				}
				coin := int(indicator(share > 0.5))
				agree(t, "share of ones", share, []float64{0.1, 0.8}[coin], 0.05)
				coins[coin]++
			}
			if min(coins[0], coins[1]) < 4 {
				t.Errorf("the coins were drawn %v times", coins)
			}
		})
	}
}

// Each node of a tree copies its parent with probability 0.9, and the root is fair.
func TestDeepTreeAndWideStar(t *testing.T) {
	length := longLength()
	for name, c := range map[string]struct {
		nodes  int
		parent func(node int) int
		// far is the number of steps between the last two nodes.
		far float64
	}{
		// A spine of the even nodes, each with an odd one as a leaf.
		"deep": {2 * length, func(node int) int { return (node - 1) / 2 * 2 }, 1},
		"star": {length + 1, func(int) int { return 0 }, 2},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			vars := sampling.Indexed(c.nodes, 2)
			var tree sampling.Term
			for node := 1; node < c.nodes; node++ {
				tree.Factors = append(tree.Factors, factorOf([]float64{9, 1, 1, 9}, axisFor(vars[c.parent(node)]), axisFor(vars[node])))
			}
			d, edges := ok(sampling.NewNetworkDensity(vars, tree)), float64(c.nodes-1)
			logMass, _ := d.LogMass()
			agree(t, "log mass", logMass, math.Ln2+edges*math.Ln10, exactly)
			agree(t, "table", ok(d.Probabilities(vars[c.nodes-2].Name, vars[c.nodes-1].Name)).At(1, 1), (1+math.Pow(0.8, c.far))/4, exactly)
			row := slices.Repeat([]float64{1}, c.nodes)
			agree(t, "LogProb", d.LogProb(row), edges*math.Log(0.9)-math.Ln2, exactly)
			row[0], row[c.nodes-1] = math.NaN(), math.NaN()
			if filled := imputed(t, d, sampling.ByMode, row)[0]; slices.Min(filled) != 1 {
				t.Errorf("imputed %v and %v", filled[0], filled[c.nodes-1])
			}
			copies := 0.0
			for _, drawn := range rowsOf(ok(d.Sample(10, nil))) {
				for node := 1; node < c.nodes; node++ {
					copies += indicator(drawn[node] == drawn[c.parent(node)]) / (10 * edges)
				}
			}
			agree(t, "share of copies", copies, 0.9, 4*math.Sqrt(0.09/(10*edges)))
			agree(t, "equal train", ok(d.ToTrain(4)).LogProb(make([]float64, c.nodes)), edges*math.Log(0.9)-math.Ln2, exactly)
		})
	}
}

// A sum over 60 columns keeps its rank when it is sorted, though contracting it in
// place against a train in another order is out of reach.
func TestExpectTrainAcrossManyShuffledSites(t *testing.T) {
	const sites = 60
	random := seeded(1)
	d := randomDensity(random, sampling.Indexed(sites, 2), random.Perm(sites), 4, 0)
	sum := trainOf(slices.Repeat([]int{2}, sites), 2, func(site, a, j, b int) float64 {
		if site == sites-1 {
			b = 1
		}
		return indicator(a == b) + indicator(a < b)*float64(j)
	})
	want := 0.0
	for _, mean := range d.Mean(nil) {
		want += mean
	}
	agree(t, "sum", ok(d.ExpectTrain(regauged(random, sum, 140), nil)), want, exactly)
}

// Every site's second term integrates to rounding error, and their product is still half the density.
func TestStateThatSumsToNothingStillCounts(t *testing.T) {
	const sites = 200
	train := trainOf(slices.Repeat([]int{3}, sites), 2, func(site, a, j, b int) float64 {
		return indicator(a == b || site == 0 || site == sites-1) * [][]float64{{1, 1, 1}, {0.1 + 0.2, 0.7 + 1e-16, -1}}[max(a, b)][j]
	})
	d, row := ok(sampling.NewDensity(train, sampling.Indexed(sites, 3), nil)), slices.Repeat([]float64{2}, sites)
	agree(t, "LogProb", d.LogProb(row), math.Ln2-sites*math.Log(3), exactly)
}
