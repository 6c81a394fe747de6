package sampling

import (
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
)

// A component is one term of a mixture: a sum of several terms in which nothing
// cancels. A draw picks one, and then follows that term's own tree.
type component struct {
	*Density
	// upTo is the probability of this component and those before it.
	upTo float64
}

// splitMixture returns the components that have any probability, or nil if the
// density is not a mixture.
func (d *Density) splitMixture() (components []component, err error) {
	if d.signed || d.floor > 0 || len(d.sums) == 1 {
		return nil, nil
	}
	upTo := 0.0
	for t, sums := range d.sums {
		probability := sums.Total().Number().Times(d.share(t)).Value()
		if probability == 0 {
			continue
		}
		own := &Density{model: d.model, sums: d.sums[t : t+1], weights: d.weights[t : t+1], logScale: d.logScale}
		own.networks = d.networks[t : t+1]
		if err := own.setOrder(sums.Order()); err != nil {
			return nil, err
		}
		for place, column := range own.order {
			s := *d.site(column)
			s.present = &s // a draw takes a missing state as any value
			s.place, own.sites = place, append(own.sites, &s)
		}
		if err := own.normalise(); err != nil {
			return nil, err
		}
		upTo += probability
		components = append(components, component{own, upTo})
	}
	return components, nil
}

func (d *Density) drawMixture(components []component, batch *Block, key uint64) error {
	w, uniform := newWalker(0), kernel.NewUniform(key, uint64(batch.First))
	defer w.release()
	members := make([][]int, len(components))
	for row, share := range d.nextShares(w, &uniform)[:batch.Rows] {
		// The last takes what rounding has left.
		picked, _ := slices.BinarySearchFunc(components[:len(components)-1], share, func(c component, share float64) int {
			if c.upTo <= share {
				return -1
			}
			return 1
		})
		members[picked] = append(members[picked], row)
	}
	for i, rows := range members {
		if len(rows) == 0 {
			continue
		}
		drawn, err := d.newBlock(len(rows))
		if err != nil {
			return err
		}
		// Streams are numbered by rows, so those from the top are free to seed components.
		drawn.First = batch.First
		if err := components[i].drawBatch(drawn, kernel.NewUniform(key, ^uint64(i))[0][0]); err != nil {
			return err
		}
		batch.place(rows, drawn)
	}
	return nil
}
