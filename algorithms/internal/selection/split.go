package selection

import (
	"cmp"
	"context"
	"math/rand/v2"

	"github.com/tensorail/tensorail/algorithms/internal/pool"
	"github.com/tensorail/tensorail/internal/blocks"
	"github.com/tensorail/tensorail/sampling"
)

// A Split is samples less a random few, which a scan sets aside in memory. A sketch thus
// gets its validation rows in its one pass. Every scan sets the same rows aside.
type Split struct {
	samples   sampling.Samples
	variables []sampling.Variable
	seed      uint64
	held      sampling.Block
}

// NewSplit returns a split of the samples, which Rest makes ready to scan.
func NewSplit(samples sampling.Samples, src rand.Source) *Split {
	return &Split{samples: samples, seed: seeded(src).Uint64()}
}

// Rest returns the rows that are not set aside. The variables are the samples', with bases.
func (s *Split) Rest(variables []sampling.Variable) sampling.Samples {
	s.variables = variables
	return s
}

// Variables returns those of the samples.
func (s *Split) Variables() []sampling.Variable { return s.samples.Variables() }

// Len counts all rows, as those set aside are not known before a scan.
func (s *Split) Len() int64 { return s.samples.Len() }

// Held returns the rows that the last scan set aside, or nil if there are none.
func (s *Split) Held() (sampling.Samples, error) {
	if len(s.held.Weights) == 0 {
		return nil, nil
	}
	return sampling.FromValues(s.variables, s.held.Values, s.held.Weights)
}

// Scan yields the rows that are not set aside. A row that counts several is divided, as
// its copies would be. A block with a bad cell or weight is yielded whole, so that the
// error which follows has the right place.
func (s *Split) Scan(ctx context.Context, yield func(*sampling.Block) error) error {
	variables, rng := s.variables, rand.New(rand.NewPCG(s.seed, 0))
	count := float64(max(1, s.Len()))
	share := min(heldShare(count), max(fewestPooled, poolBytes/8/float64(len(variables)))/count)
	var (
		rest               sampling.Block
		cells              []float64
		positive, aboveOne int64
		fractional         bool
	)
	s.held = sampling.Block{}
	return s.samples.Scan(ctx, func(whole *sampling.Block) error {
		if err := blocks.CheckShape(whole, variables); err != nil {
			return err
		}
		for _, weight := range whole.Weights {
			positive, fractional = positive+1, fractional || !blocks.IsWhole(weight)
			if weight > 1 {
				aboveOne++
			}
		}
		expected := max(positive, s.Len())
		_, counts := blocks.Unit(1, expected, aboveOne*expected/max(1, positive), fractional || whole.Weights == nil, variables)
		const pieceCells = 1 << 22 // bounds the copy
		for from, step := 0, max(1, pieceCells/whole.Cols); from < whole.Rows; from += step {
			block := whole.Slice(from, min(from+step, whole.Rows))
			if block.Check(variables) != nil {
				return cmp.Or(yield(block), block.Check(variables))
			}
			rest = sampling.Block{Cols: block.Cols, First: block.First, Bytes: rest.Bytes[:0], Values: rest.Values[:0], Weights: rest.Weights[:0]}
			for row := range block.Rows {
				weight, taken := blocks.Weight(block, row), 0.0
				if counts && weight > 1 {
					taken = pool.Binomial(weight, share, rng)
				} else if rng.Float64() < share {
					taken = weight
				}
				if taken > 0 && len(s.held.Weights) < 2*mostHeld {
					cells = block.Row(cells, row)
					s.held.Values, s.held.Weights = append(s.held.Values, cells...), append(s.held.Weights, taken)
					if weight -= taken; weight == 0 {
						continue
					}
				}
				appendRow(&rest, block, row, weight)
			}
			if rest.Rows == 0 {
				continue
			}
			if err := yield(&rest); err != nil {
				return err
			}
		}
		return nil
	})
}

// appendRow copies a row in the form that its block has, and with a new weight if that has any.
func appendRow(dst, block *sampling.Block, row int, weight float64) {
	if dst.Rows++; block.Bytes != nil {
		dst.Bytes, dst.Values = append(dst.Bytes, block.Bytes[row*block.Cols:][:block.Cols]...), nil
	} else {
		dst.Bytes, dst.Values = nil, append(dst.Values, block.Values[row*block.Cols:][:block.Cols]...)
	}
	if block.Weights != nil {
		dst.Weights = append(dst.Weights, weight)
	} else {
		dst.Weights = nil
	}
}
