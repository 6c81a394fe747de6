package tt

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tensorail/tensorail/tensor"
)

func withShuffledAxes(random *rand.Rand, dense *tensor.Dense[float64]) *tensor.Dense[float64] {
	labels := dense.Labels()
	random.Shuffle(len(labels), func(i, j int) { labels[i], labels[j] = labels[j], labels[i] })
	return must(dense.Permute(labels...))
}

// chained relabels the core at a site so that it shares bonds with its neighbours.
func chained(dense *tensor.Dense[float64], site, sites int) *tensor.Dense[float64] {
	for _, label := range dense.Labels() {
		switch {
		case label == "left" && site == 0, label == "right" && site == sites-1:
			dense = must(dense.Index(label, 0))
		case label == "left":
			dense = must(dense.Rename(label, fmt.Sprint("b", site)))
		case label == "right":
			dense = must(dense.Rename(label, fmt.Sprint("b", site+1)))
		default:
			dense = must(dense.Rename(label, fmt.Sprint(label, site)))
		}
	}
	return dense
}

func TestByLabelIgnoresTheOrderOfAxes(t *testing.T) {
	for seed := range 20 {
		random, sites := seeded(seed), 1+seed%4
		x := must(Random[float64](random, repeat(4, sites), 4))
		var roles, chain, operatorRoles, operatorChain []*tensor.Dense[float64]
		var rows []string
		for site := range sites {
			plain := withShuffledAxes(random, x.Core(site))
			split := withShuffledAxes(random, must(plain.Split("site", tensor.Dim("row", 2), tensor.Dim("column", 2))))
			roles, chain = append(roles, plain), append(chain, chained(plain, site, sites))
			operatorRoles, operatorChain = append(operatorRoles, split), append(operatorChain, chained(split, site, sites))
			rows = append(rows, fmt.Sprint("row", site))
		}
		for name, got := range map[string]*Train[float64]{
			"roles":          must(NewByLabel(roles, x.LogScale())),
			"chain":          must(NewByLabel(chain, x.LogScale())),
			"operator roles": must(NewOperatorByLabel(operatorRoles, nil, x.LogScale())).Train(),
			"operator chain": must(NewOperatorByLabel(operatorChain, rows, x.LogScale())).Train(),
		} {
			if !slices.Equal(naive(got), naive(x)) {
				t.Errorf("%s, seed %d: the train changed", name, seed)
			}
		}
	}
}

func TestByLabelRefusesWhatIsNoChain(t *testing.T) {
	cores := func(labels ...string) (list []*tensor.Dense[float64]) {
		for _, letters := range labels {
			var axes []tensor.Axis
			for _, letter := range letters {
				axes = append(axes, tensor.Dim(string(letter), 2))
			}
			list = append(list, must(tensor.Zeros[float64](axes...)))
		}
		return list
	}
	wantError(t, second(NewByLabel(cores("ia", "bj"), 0)), tensor.ErrLabel, "core 0")
	wantError(t, second(NewByLabel(cores("iab", "abj"), 0)), tensor.ErrLabel, "want one bond")
	wantError(t, second(NewByLabel(cores("ia", "ajk"), 0)), tensor.ErrLabel, "core 1")
	wantError(t, second(NewByLabel(cores("ia", "aj", "ak"), 0)), tensor.ErrLabel, "twice")
	wantError(t, second(NewByLabel(cores(), 0)), tensor.ErrShape, "one site")
	wantError(t, second(NewOperatorByLabel(cores("ij"), nil, 0)), tensor.ErrLabel, `"left"`)
	wantError(t, second(NewOperatorByLabel(cores("ij"), []string{"k"}, 0)), tensor.ErrLabel, `"k"`)
	wantError(t, second(NewOperatorByLabel(cores("ij"), []string{"i", "j"}, 0)), tensor.ErrLabel, "2 labels")
}
