package sampling

import (
	"math"
	"slices"

	"github.com/tensorail/tensorail/internal/engine"
	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/internal/scale"
)

// A networkWalk holds what a walker's rows have said in a batch of the engine for
// each term. Unlike a chain, it takes the sites in any order.
type networkWalk struct {
	w       *walker
	density *Density
	batches []*engine.Batch[float64]
	// tops holds the exponent of each row's coefficients while they are added up.
	tops []int
}

// cachedRows returns how many rows may keep their messages for all terms at once.
func (d *Density) cachedRows() int {
	rows := math.MaxInt
	for _, network := range d.networks {
		rows = min(rows, network.BatchRows())
	}
	return max(1, min(d.batch, rows/len(d.networks)))
}

// walkNetworks is walk without the chain.
func (d *Density) walkNetworks(rows int, run func(w *walker, from, to int) error) error {
	for from, step := 0, d.cachedRows(); from < rows; from += step {
		w := newWalker(min(step, rows-from))
		w.startOnNetworks(d)
		err := run(w, from, from+w.rows)
		if w.release(); err != nil {
			return err
		}
	}
	return nil
}

func (w *walker) startOnNetworks(d *Density) *networkWalk {
	n := &networkWalk{w: w, density: d, tops: make([]int, w.rows)}
	for _, sums := range d.sums {
		n.batches = append(n.batches, sums.NewBatch(w.rows))
	}
	w.prefixes = n
	return n
}

func (n *networkWalk) expand(s *site) error { return n.condition(s, nil) }

// condition sets the coefficients of the listed rows, or of all if that is nil, to
// those of the site's conditional given all else that the row has said. If that
// has no positive probability, or runs away, they are those of the marginal.
func (n *networkWalk) condition(s *site, rows []int) error {
	w := n.w
	w.coefficients = memory.Resized(w.coefficients, w.rows*s.size)
	clear(w.coefficients)
	for row := range n.tops {
		n.tops[row] = engine.Dead
	}
	for t, batch := range n.batches {
		toward, share := batch.Toward(s.column, rows), n.density.share(t)
		if toward.Err() != nil {
			return toward.Err()
		}
		toward.Each(func(row int, values []float64, exponent int) {
			n.add(s, row, values, scale.Number[float64]{Mantissa: share.Mantissa, Exponent: share.Exponent + exponent})
		})
	}
	least := leastDivisor
	if s.signed {
		// Parts that cancel can dwarf their total, and must not overflow when divided by it.
		_, weight := scale.Extent(s.weights)
		least = max(least, weight/runaway)
	}
	for row := range w.rows {
		own := w.coefficientsOf(s, row)
		if total := kernel.Dot(own, s.weights); total > least {
			scaleTo(own, 1/total, own)
		} else {
			copy(own, s.marginal)
		}
	}
	return nil
}

// add adds values times a factor to a row's coefficients, whose largest it keeps near 1.
func (n *networkWalk) add(s *site, row int, values []float64, factor scale.Number[float64]) {
	if s.vanishing != nil {
		values = append(n.w.values[:0], values...)
		for _, j := range s.vanishing {
			values[j] = 0
		}
		n.w.values = values
	}
	largest := 0.0
	for _, value := range values {
		if math.Abs(value) > largest {
			largest = math.Abs(value)
		}
	}
	if largest == 0 {
		return
	}
	own := n.w.coefficientsOf(s, row)
	exponent := scale.ExponentOf(largest)
	if top := factor.Exponent + exponent; top > n.tops[row] {
		if n.tops[row] != engine.Dead {
			scale.Shift(own, n.tops[row]-top)
		}
		n.tops[row] = top
	}
	// The two factors are applied in turn, as their product may underflow.
	toUnit, times := scale.PowerOfTwo(-exponent), factor.Shifted(exponent-n.tops[row])
	for j, value := range values {
		own[j] += value * toUnit * times
	}
}

// totals returns the raw probability, or density, of all that each row has said.
func (n *networkWalk) totals() ([]scale.Number[float64], error) {
	sums := make([]scale.Number[float64], n.w.rows)
	for t, batch := range n.batches {
		own, err := batch.Total()
		if err != nil {
			return nil, err
		}
		share := n.density.share(t)
		for row, total := range own {
			sums[row] = sums[row].Plus(total.Times(share))
		}
	}
	return sums, nil
}

func (n *networkWalk) curveFactors(s *site) (rows, table kernel.Matrix[float64]) {
	return kernel.RowMajor(n.w.coefficients, n.w.rows, s.size), s.pieces().Control
}

// advance forgets prefixes and cells by the rule that [link.restart] explains.
func (n *networkWalk) advance(s *site) error {
	w := n.w
	for row, cell := range w.cells {
		if math.IsNaN(cell) || w.raw[row] > s.noise {
			continue
		}
		for _, batch := range n.batches {
			batch.Forget(row)
		}
		if !(w.marginal[row] > s.noise) {
			w.cells[row] = math.NaN()
		}
	}
	n.tell(s)
	return nil
}

// tell gives the batches the walker's cells, at which a basis has been evaluated.
func (n *networkWalk) tell(s *site) {
	w := n.w
	for _, batch := range n.batches {
		if !s.IsCategorical() {
			batch.Weigh(s.column, slices.Clone(w.functions), func(row int) bool { return math.IsNaN(w.cells[row]) })
			continue
		}
		levels := make([]int, w.rows)
		for row, cell := range w.cells {
			if levels[row] = int(cell); math.IsNaN(cell) {
				levels[row] = -1
			}
		}
		batch.Observe(s.column, levels)
	}
}

// tellAll gives the batches every cell of a block that its variable can take, and
// calls refuse for the others that are not missing.
func (n *networkWalk) tellAll(block *Block, refuse func(row int)) {
	for _, s := range n.density.sites {
		if n.w.observe(s, block, refuse); s.isPoint() {
			continue
		}
		if !s.IsCategorical() {
			n.w.evaluateBasis(s)
		}
		n.tell(s)
	}
}

func (*networkWalk) skip(*site) error { return nil }
