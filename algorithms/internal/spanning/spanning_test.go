package spanning

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"
)

// primTotal is the strength of the greatest tree, by Prim's method.
func primTotal(strength [][]float32) (total float32) {
	best, inside := slices.Clone(strength[0]), map[int]bool{0: true}
	for len(inside) < len(strength) {
		next := -1
		for i := range best {
			if !inside[i] && (next < 0 || best[i] > best[next]) {
				next = i
			}
		}
		total, inside[next] = total+best[next], true
		for i := range best {
			best[i] = max(best[i], strength[next][i])
		}
	}
	return total
}

func TestTreeIsAsStrongAsPrims(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		// Whole strengths sum exactly, and few of them make many ties.
		size, kinds := 1+rng.IntN(80), 1<<rng.IntN(12)
		strength := make([][]float32, size)
		for a := range strength {
			strength[a] = make([]float32, size)
			for b := range a {
				strength[a][b] = float32(rng.IntN(kinds) - 1)
				strength[b][a] = strength[a][b]
			}
		}
		tree, err := Greatest(t.Context(), size, func(column int, strengths []float32) { copy(strengths, strength[column]) })
		if err != nil {
			t.Fatal(err)
		}
		root, total := rng.IntN(size), float32(0)
		parents := tree.Parents(root)
		for column, parent := range parents {
			for at, steps := column, 0; at != root; at, steps = parents[at], steps+1 {
				if steps > size || parents[at] < 0 {
					t.Fatalf("column %d does not lead to the root %d in %v", column, root, parents)
				}
			}
			if column != root {
				total += strength[column][parent]
			}
		}
		if want := primTotal(strength); total != want {
			t.Fatalf("the tree of %d columns has strength %v, want %v", size, total, want)
		}
	}
}

func TestEqualStrengthsMakeAPath(t *testing.T) {
	var tree Tree
	for range 5 {
		tree.Add(make([]float32, 5))
	}
	if got, want := tree.Parents(0), []int{-1, 0, 1, 2, 3}; !slices.Equal(got, want) {
		t.Errorf("parents %v, want %v", got, want)
	}
}

func TestGreatestStopsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Greatest(ctx, 3, func(int, []float32) {}); !errors.Is(err, context.Canceled) {
		t.Errorf("error %v", err)
	}
}
