package engine

import (
	"math/rand/v2"
	"testing"
)

func randomTree(rng *rand.Rand, nodes int) Tree {
	tree := make(Tree, nodes)
	for node := 1; node < nodes; node++ {
		tree.Join(rng.IntN(node), node)
	}
	return tree
}

// summing returns a cache whose messages add up the values behind them.
func summing(tree Tree, values []int, steps *int) *Cache[int] {
	return NewCache(tree, func(edge Edge, incoming []int) int {
		*steps++
		sum := values[edge.From]
		for _, message := range incoming {
			sum += message
		}
		return sum
	})
}

func TestCacheFollowsChanges(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 50 {
		tree := randomTree(rng, 1+rng.IntN(12))
		values, total, steps := make([]int, len(tree)), 0, 0
		cache := summing(tree, values, &steps)
		for range 30 {
			node, change := rng.IntN(len(tree)), rng.IntN(100)
			values[node] += change
			total += change
			cache.Changed(node)
			if got := cache.Collect(rng.IntN(len(tree))); got != total {
				t.Fatalf("collected %d, want %d", got, total)
			}
			node = rng.IntN(len(tree))
			got := values[node]
			for _, message := range cache.Incoming(node) {
				got += message
			}
			if got != total {
				t.Fatalf("the messages into node %d give %d, want %d", node, got, total)
			}
		}
	}
}

func TestSweepTakesOneStepPerSite(t *testing.T) {
	const sites = 1000
	steps := 0
	cache := summing(Path(sites), make([]int, sites), &steps)
	for site := range sites {
		cache.Incoming(site)
		cache.Changed(site)
	}
	if want := 2 * (sites - 1); steps != want {
		t.Errorf("%d steps, want %d", steps, want)
	}
}
