package em

import (
	"slices"

	"github.com/tensorail/tensorail/algorithms/internal/coded"
	"github.com/tensorail/tensorail/internal/kernel"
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
		cores[k] = coded.NewCore(left, models[0].sites[k].size, right)
		top, side := 0, 0
		for _, m := range models {
			s := m.sites[k]
			s.core = nil
			scratch.estimate(&s, m.smoothing)
			s.addTo(cores[k], top%left, side%right, share)
			top, side = top+s.left, side+s.right
		}
	}
	tighten(cores)
	return cores
}

// addTo adds share times the site's core to a block of core. Each conditional
// is normalised again, in float64.
func (s *site) addTo(core coded.Core, top, side int, share float64) {
	for a := range s.left {
		total := 0.0
		for symbol := range s.size {
			for _, value := range s.matrix(s.core, symbol)[a*s.width:][:s.right] {
				total += float64(value)
			}
		}
		for symbol := range s.size {
			row := core.Row(top+a, symbol)[side:]
			for b, value := range s.matrix(s.core, symbol)[a*s.width:][:s.right] {
				row[b] += share * float64(value) / total
			}
		}
	}
}

// tighten replaces the states near each end by the symbols themselves, where
// those are fewer. That changes no value and keeps every entry non-negative.
func tighten(cores []coded.Core) {
	for k := 0; k+1 < len(cores); k++ {
		if core, next := cores[k], cores[k+1]; core.Left*core.Size < core.Right {
			rank := core.Left * core.Size
			cores[k] = coded.Core{Left: core.Left, Size: core.Size, Right: rank, Values: identity(rank)}
			cores[k+1] = coded.Core{Left: rank, Size: next.Size, Right: next.Right, Values: product(core, next)}
		}
	}
	for k := len(cores) - 1; k > 0; k-- {
		if previous, core := cores[k-1], cores[k]; core.Size*core.Right < core.Left {
			rank := core.Size * core.Right
			cores[k-1] = coded.Core{Left: previous.Left, Size: previous.Size, Right: rank, Values: product(previous, core)}
			cores[k] = coded.Core{Left: rank, Size: core.Size, Right: core.Right, Values: identity(rank)}
		}
	}
}

func identity(size int) []float64 {
	values := make([]float64, size*size)
	for i := range size {
		values[i*size+i] = 1
	}
	return values
}

// product sums two neighbouring cores over their bond.
func product(a, b coded.Core) []float64 {
	rows, columns := a.Left*a.Size, b.Size*b.Right
	values := make([]float64, rows*columns)
	kernel.GemmSerial(1, kernel.RowMajor(a.Values, rows, a.Right), kernel.RowMajor(b.Values, b.Left, columns), 0, kernel.RowMajor(values, rows, columns))
	return values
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
