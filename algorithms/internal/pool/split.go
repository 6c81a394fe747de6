package pool

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"
)

// Weight returns the total weight of rows.
func (p *Pool) Weight(rows []int32) float64 {
	total := 0.0
	for _, row := range rows {
		total += p.Weights[row]
	}
	return total
}

// Hold sets a random share of the rows aside. If the weights are counts, a row
// that stands for several is divided between the parts, as its copies would be.
func (p *Pool) Hold(share float64, counts bool, rng *rand.Rand) (rest, held []int32) {
	rows := p.All()
	rng.Shuffle(len(rows), func(i, j int) { rows[i], rows[j] = rows[j], rows[i] })
	cells, due := make([]float64, len(p.Variables)), 0.0
	for _, row := range rows {
		weight, taken := p.Weights[row], 0.0
		if counts && weight > 1 {
			taken = Binomial(weight, share, rng)
		} else if due += share; due >= 1 {
			due, taken = due-1, weight
		}
		switch taken {
		case 0:
			rest = append(rest, row)
		case weight:
			held = append(held, row)
		default:
			p.Row(cells, row)
			p.Weights[row] -= taken
			rest, held = append(rest, row), append(held, p.Append(cells, taken))
		}
	}
	slices.Sort(rest)
	slices.Sort(held)
	return rest, held
}

func Binomial(trials, chance float64, rng *rand.Rand) float64 {
	// gonum's rejection step loses its precision on huge counts.
	if trials > 1e6 {
		return math.Round(trials*chance + rng.NormFloat64()*math.Sqrt(trials*chance*(1-chance)))
	}
	return distuv.Binomial{N: trials, P: chance, Src: rng}.Rand()
}

// Merge returns fewer rows with the same distribution, by moving the weight of
// repeated rows to one of them in weights, which is a table's copy. Unless few
// distinct rows remain, only small groups are merged: heavy rows would make
// mini-batches noisy.
func (p *Pool) Merge(rows []int32, weights []float32) []int32 {
	const fewRows, smallGroup = 1024, 4 // so few rows make only a batch or two
	if len(p.Continuous()) > 0 {
		return rows
	}
	compare := func(a, b int32) int {
		for _, codes := range p.Codes {
			if codes[a] != codes[b] {
				return int(codes[a]) - int(codes[b])
			}
		}
		return 0
	}
	sorted := slices.SortedFunc(slices.Values(rows), compare)
	group := smallGroup
	if len(slices.CompactFunc(slices.Clone(sorted), func(a, b int32) bool { return compare(a, b) == 0 })) <= fewRows {
		group = len(rows)
	}
	var merged []int32
	for start, end := 0, 0; start < len(sorted); start = end {
		first := sorted[start]
		for end = start + 1; end < min(len(sorted), start+group) && compare(first, sorted[end]) == 0; end++ {
			weights[first] += weights[sorted[end]]
		}
		merged = append(merged, first)
	}
	slices.Sort(merged)
	return merged
}
