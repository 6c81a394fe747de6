package solve

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/tensorail/tensorail/internal/linalg"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

// level is an eigenpair and its evidence. Energies are in the units of the operator's term.
type level[T tensor.Scalar] struct {
	state                   *tt.Train[T]
	energy, variance, error float64
	allowed                 float64 // error
	history                 []Sweep
	reason                  string // why it did not converge
}

func byEnergy[T tensor.Scalar](a, b level[T]) int { return cmp.Compare(a.energy, b.energy) }

// allowed returns the error that the present energy may have.
func (d *descent[T]) allowed() float64 { return max(d.Tol*math.Abs(d.energy), d.roundingError()) }

func (d *descent[T]) roundingError() float64 {
	return energyNoise * scale.Epsilon[T]() * math.Sqrt(float64(len(d.cores))) * max(d.largest, math.SmallestNonzeroFloat32)
}

// run sweeps until the energy has settled and the variance agrees, or nothing more is gained.
// It gives up early, with no state, once the energy is clearly staying above a ceiling.
func (d *descent[T]) run(ceiling float64) (found level[T]) {
	d.share, d.effort, d.energy, d.lift = truncationShare, 1, math.Inf(1), 1
	change, least, highest := math.Inf(1), math.Inf(1), 0
	for idle := 0; ; idle++ {
		before, previous := d.energy, change
		d.exploring = len(found.history) < d.explorations
		d.shaking = len(found.history) < d.explorations-1
		d.pass(&found)
		change = math.Abs(before - d.energy)
		remaining := d.remaining(change, previous)
		if !d.shaking && d.energy-ceiling > clearance*max(change, remaining, d.allowed()) {
			return found
		}
		if change < least/2 || d.rank() > highest {
			idle, least, highest = 0, min(least, change), max(highest, d.rank())
		} else if !d.exploring && remaining > d.allowed() {
			// The local problems are too hard for so few steps, or truncation undoes them.
			d.effort = min(2*d.effort, mostLanczos)
			d.share /= 2
		}
		last := idle >= patience || len(found.history) >= d.MaxSweeps
		if !last && (d.exploring || remaining > d.allowed()) {
			continue
		}
		if d.exceedsRank(d.rank()) {
			before, d.closing = d.energy, true
			d.pass(&found)
			remaining, d.closing = remaining+max(0, d.energy-before), false
			last = last || d.energy-before > d.allowed()
		}
		d.measure(&found)
		if found.error += remaining; found.error <= d.allowed() {
			break
		}
		if last {
			found.reason = d.stalled("the estimated relative error", found.error/math.Abs(found.energy), len(found.history), d.rank(), "the energy stopped falling")
			break
		}
		if cost := found.error - remaining; cost > d.allowed()/2 {
			// The ranks are too low. Aim for a third of the tolerance, a tenth at a time.
			d.share *= max(0.1, d.allowed()/cost/3)
		}
	}
	found.state, found.allowed = d.train(0), d.allowed()
	return found
}

// remaining returns what further sweeps would gain if each shrank the change in energy
// as the last did. The ratio is not trusted to be very small, nor to stay near 1.
func (d *descent[T]) remaining(change, previous float64) float64 {
	ratio := leastRatio
	if change > d.roundingError() && !math.IsInf(previous, 1) {
		ratio = max(leastRatio, min(change/previous, leastGain))
	}
	return change * ratio / (1 - ratio)
}

// pass makes one sweep, and records it.
func (d *descent[T]) pass(found *level[T]) {
	before := d.energy
	d.tally = tally{}
	d.sweep(d, d.visited(fmt.Sprintf("level %d, sweep %d", len(d.lower), len(found.history)+1), len(d.cores)))
	found.history = append(found.history, Sweep{
		Rank: d.rank(), Value: d.energy * d.unit, Discarded: d.discarded,
		Error: min(1, math.Abs(before-d.energy)/max(math.Abs(d.energy), d.roundingError())),
	})
	if len(d.lower) > 0 {
		// The lift must exceed the distance to the level sought, which the energy bounds
		// once it is below the lifted levels. Until then this makes the lift grow.
		d.lift = 2*max(0, d.energy-slices.MinFunc(d.lower, byEnergy).energy) + 1/math.Sqrt(float64(len(d.cores)))
		// A gap can be far above the operator's unit, as a projector's is, and doubling would
		// reach it only after the exploring sweeps. No gap exceeds twice the operator's norm.
		if d.shaking && linalg.Norm(d.overlaps) > fallenOverlap {
			d.lift = max(d.lift, 2*d.largest)
		}
	}
}
