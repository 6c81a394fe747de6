package solve

import (
	"fmt"
	"math"
	"math/cmplx"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/linalg"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
)

// descent is the rule of Lowest. It lowers the energy of h + lift·Σ|lower⟩⟨lower|,
// whose terms are h and then each lower level.
type descent[T tensor.Scalar] struct {
	Options
	projector[T]
	tally
	space        krylov[T]
	lower        []level[T]
	unit         float64 // of energy
	lift         float64
	cells        float64 // of the whole state
	explorations int     // how many sweeps explore

	energy   float64 // at the last site visited
	overlaps []T     // of the lower levels with the state, there
	largest  float64 // the greatest norm of an image, which sets the rounding errors

	share     float64 // of the tolerance, that truncation may cost
	effort    int     // multiplies the Lanczos steps
	exploring bool    // bonds get random directions
	shaking   bool    // and small cores get noise
	closing   bool    // bonds get no directions
	stiffness float64 // the energy of a unit weight of the last site's residual
}

// tally adds up what the sites of one sweep report.
type tally struct {
	discarded float64
	// squares are the squared local residuals, and gains the energy that removing them gave.
	squares, gains float64
}

// lifted returns the local operator, and the lower levels in the bases of a site.
func (d *descent[T]) lifted(at place) (apply linearMap[T], lower [][]T) {
	h := d.onBasis(0, at).planned(d.ctx)
	for i := range d.lower {
		lower = append(lower, d.onBasis(1+i, at).vector().Data())
	}
	return func(image, vector []T) {
		h(image, vector)
		for i, overlap := range overlaps(lower, vector) {
			kernel.Axpy(kernel.FromFloat[T](d.lift)*overlap, lower[i], image)
		}
	}, lower
}

func overlaps[T tensor.Scalar](bras [][]T, ket []T) (products []T) {
	for _, bra := range bras {
		products = append(products, kernel.Dot(conjugate(bra), ket))
	}
	return products
}

// update takes a few Lanczos steps.
func (d *descent[T]) update(at place, core *tensor.Dense[T]) *tensor.Dense[T] {
	apply, lower := d.lifted(at)
	k, size := &d.space, core.Len()
	start, steps := core.Data(), min(usualLanczos, max(fewestLanczos, lanczosWork/size))
	if d.shaking && steps == usualLanczos {
		start = randomMatrix[T](d.random, 1, size).Data
		kernel.Axpy(kernel.FromFloat[T](linalg.Norm(start)/shake), core.Data(), start)
	}
	if d.exploring && float64(size) == d.cells && size <= lanczosWork/usualLanczos {
		steps = wholeLanczos
	}
	k.start(apply, start)
	limit := min(size, mostLanczos, d.effort*steps)
	for k.steps() < limit {
		if k.extend() == 0 && k.steps() < limit {
			if !d.exploring {
				break
			}
			k.redirect(randomMatrix[T](d.random, 1, size).Data)
		}
	}
	d.largest = max(d.largest, k.largest)
	// A term that acts on few states can hide in the norm of the whole operator.
	if k.asymmetry() > math.Sqrt(scale.Epsilon[T]())*max(1, d.largest)*10 {
		check(fmt.Errorf("site %d: %w: the operator differs from its adjoint on the states near the solution", at.site, tensor.ErrNotHermitian))
	}
	var weights []complex128
	d.energy, weights = k.lowest()
	if first := k.columns[0]; len(weights) > 1 && cmplx.Abs(weights[0]) > 0.5 {
		// The first row of the eigenproblem gives the gain without cancellation.
		d.squares += real(first[1]) * real(first[1])
		d.gains += cmplx.Abs(first[1] * weights[1] / weights[0])
		d.stiffness = math.Abs(real(k.columns[1][1]) - d.energy)
	}
	better := k.combine(weights)
	d.overlaps = overlaps(lower, better)
	return shaped(better, ketLabels, core.Shape()...)
}

// sketch returns the image of the state on the probes ahead of a site.
func (d *descent[T]) sketch(at place, core *tensor.Dense[T]) kernel.Matrix[T] {
	sketch := unfolded(d.onProbes(0, at).of(core))
	for i, overlap := range d.overlaps {
		kernel.Axpy(kernel.FromFloat[T](d.lift)*overlap, d.onProbes(1+i, at).vector().Data(), sketch.Data)
	}
	return sketch
}

// split drops the weight that costs this bond's share of the tolerance, and adds
// the directions of the residual that could gain as much.
func (d *descent[T]) split(at place, core *tensor.Dense[T]) (basis, carry *tensor.Dense[T]) {
	cost := d.share * d.allowed() / float64(len(d.cores))
	stiffness := max(d.stiffness, d.allowed())
	columns := unfolded(core)
	if !d.exploring || d.closing || columns.Cols > exploredRank || d.exceedsRank(columns.Cols) {
		var discarded float64
		columns, discarded = leading(core, tensor.Truncation{MaxRank: d.MaxRank, Tol: min(math.Sqrt(cost/stiffness), largestCut)})
		d.discarded += discarded * discarded
	}
	e := enrichment[T]{allowed: math.Sqrt(cost*d.softness()) / 4}
	if !d.closing {
		e.sketch = d.sketch(at, core)
	}
	if d.exploring && !d.closing {
		// Noise far below the residual only fills the directions that it leaves open.
		size := max(linalg.Norm(e.sketch.Data)*1e-3, d.roundingError())
		kernel.Axpy(kernel.FromFloat[T](size/math.Sqrt(float64(len(e.sketch.Data)+1))), randomMatrix[T](d.random, e.sketch.Rows, e.sketch.Cols).Data, e.sketch.Data)
		e.allowed = -1
	}
	basis, carry, _ = enriched(core, columns, e)
	return basis, carry
}

// softness returns the ratio of a squared residual to the energy that it costs, as
// this sweep has seen it.
func (d *descent[T]) softness() float64 {
	if d.gains == 0 {
		return 1 / math.Sqrt(float64(len(d.cores)))
	}
	return d.squares / d.gains
}

// measure sets the energy and variance of the state, and the error that they imply.
func (d *descent[T]) measure(found *level[T]) {
	m := &measurement[T]{descent: d}
	d.sweep(m, nil)
	weight := linalg.Norm(d.overlaps)
	penalty := d.lift * weight * weight
	found.energy, found.variance = d.energy-penalty, m.variance+d.lift*penalty
	// A variance is also the square of a bound on the error.
	found.error = min(m.variance/d.softness(), math.Sqrt(m.variance)) + penalty
}

// measurement is the rule that changes nothing and adds up the variance. The
// residual is a sum of orthogonal parts: for each site, what first leaves the
// state's basis there.
type measurement[T tensor.Scalar] struct {
	*descent[T]
	residual kernel.Matrix[T] // of the last site visited
	variance float64
}

func (m *measurement[T]) update(at place, core *tensor.Dense[T]) *tensor.Dense[T] {
	apply, lower := m.lifted(at)
	m.residual = zeros[T](core.Len()/core.Axis(2).Size, core.Axis(2).Size)
	apply(m.residual.Data, core.Data())
	energy := kernel.Dot(conjugate(core.Data()), m.residual.Data) / kernel.Dot(conjugate(core.Data()), core.Data())
	kernel.Axpy(-energy, core.Data(), m.residual.Data)
	m.energy, m.overlaps = real(kernel.ToComplex(energy)), overlaps(lower, core.Data())
	if !m.has(at.site + at.direction) {
		m.variance += math.Pow(linalg.Norm(m.residual.Data), 2)
	}
	return core
}

func (m *measurement[T]) split(at place, core *tensor.Dense[T]) (basis, carry *tensor.Dense[T]) {
	basis, carry, _ = enriched(core, unfolded(core), enrichment[T]{})
	m.variance += math.Pow(normOutside(unfolded(basis), m.residual), 2) + math.Pow(normOutside(unfolded(basis), m.sketch(at, core)), 2)
	return basis, carry
}
