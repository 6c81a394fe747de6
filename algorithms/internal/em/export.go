package em

import (
	"slices"

	"github.com/tensorail/tensorail/algorithms/internal/coded"
	"github.com/tensorail/tensorail/internal/engine"
)

// Cores returns the mean of models over the same sites as one non-negative
// train of mass 1, with no rank above what the sizes can use.
func Cores(models []*Model) []coded.Core {
	last := len(models[0].sites) - 1
	cores := make([]coded.Core, last+1)
	var scratch updater
	for k := range cores {
		left, right := 0, 0
		for _, m := range models {
			left, right = left+m.sites[k].left, right+m.sites[k].right
		}
		// The models lie along the diagonal, and share the outer bonds.
		share := 1.0
		if k == 0 {
			left, share = 1, 1/float64(len(models))
		}
		if k == last {
			right = 1
		}
		size := models[0].sites[k].size
		values := make([]float64, left*size*right)
		top, side := 0, 0
		for _, m := range models {
			s := m.sites[k]
			s.core = nil
			scratch.estimate(&s, m.smoothing)
			s.addTo(values[top%left*size*right+side%right:], right, share)
			top, side = top+s.left, side+s.right
		}
		cores[k] = engine.New(values, coded.Axes(left, size, right)...)
	}
	tighten(cores)
	return cores
}

// addTo adds share times the site's core to a block of one with the given right rank.
// Each conditional is normalised again, in float64.
func (s *site) addTo(block []float64, right int, share float64) {
	for a := range s.left {
		total := 0.0
		for symbol := range s.size {
			for _, value := range s.matrix(s.core, symbol)[a*s.width:][:s.right] {
				total += float64(value)
			}
		}
		for symbol := range s.size {
			row := block[(a*s.size+symbol)*right:]
			for b, value := range s.matrix(s.core, symbol)[a*s.width:][:s.right] {
				row[b] += share * float64(value) / total
			}
		}
	}
}

// tighten replaces the states near each end by the symbols themselves, where
// those are fewer. That changes no value and keeps every entry non-negative.
func tighten(cores []coded.Core) {
	joined := func(k, left, size, right int) coded.Core {
		both := engine.Product([]string{"left", "site", "next", "far"}, cores[k], cores[k+1].Relabel("right", "next", "far"))
		return both.Reshape(coded.Axes(left, size, right)...)
	}
	for k := 0; k+1 < len(cores); k++ {
		if left, size, right := coded.Shape(cores[k]); left*size < right {
			_, next, far := coded.Shape(cores[k+1])
			cores[k], cores[k+1] = identity(left, size, left*size), joined(k, left*size, next, far)
		}
	}
	for k := len(cores) - 1; k > 0; k-- {
		if left, size, right := coded.Shape(cores[k]); size*right < left {
			far, previous, _ := coded.Shape(cores[k-1])
			cores[k-1], cores[k] = joined(k-1, far, previous, size*right), identity(size*right, size, right)
		}
	}
}

// identity returns the core whose one bond is its other bond and its site together.
func identity(left, size, right int) coded.Core {
	rank := max(left, right)
	values := make([]float64, rank*rank)
	for i := range rank {
		values[i*rank+i] = 1
	}
	return engine.New(values, coded.Axes(left, size, right)...)
}

// Parameters counts the entries of a train over columns with the given inner
// ranks. It is a float64 so that it cannot overflow.
func Parameters(columns []coded.Column, ranks []int) float64 {
	outer, count := slices.Concat([]int{1}, ranks, []int{1}), 0.0
	for k := range columns {
		count += float64(outer[k]) * float64(columns[k].Size) * float64(outer[k+1])
	}
	return count
}
