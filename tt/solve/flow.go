package solve

import (
	"math"
	"math/cmplx"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/linalg"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
)

// flow is the rule of Evolve: the projector splitting of Lubich, Oseledets and
// Vandereycken. A sweep takes each site forwards in time and each bond backwards.
type flow[T tensor.Scalar] struct {
	projector[T]
	space   *krylov[T]
	maxRank int
	logNorm float64 // of the state, whose cores have norm 1

	z      complex128 // of a sweep
	cut    float64    // the error that a bond may make
	failed bool       // a sweep was too long for a Krylov space

	// weight is all the weight that was truncated. discarded and missed are sums over
	// sweeps: of the error of truncation, and of the motion that left the bases.
	weight, discarded, missed float64
	missedSquares             float64 // in this sweep
}

// after returns the state after a step there and back, and leaves f as it is.
func (f *flow[T]) after(z complex128, allowed float64) *flow[T] {
	next := *f
	next.sweeper = f.fork()
	next.z, next.cut = z/2, allowed*sweepShare/math.Sqrt(float64(len(f.cores)))
	for pass := 0; pass < 2 && !next.failed; pass++ {
		before := next.weight
		next.missedSquares = 0
		next.sweep(&next, nil)
		next.discarded += math.Sqrt(next.weight - before)
		next.missed += math.Sqrt(next.missedSquares) * cmplx.Abs(next.z)
	}
	return &next
}

// widen doubles the probes.
func (f *flow[T]) widen() {
	f.boost *= 2
	for site := range f.cores {
		f.messages.Changed(site)
	}
}

func (f *flow[T]) update(at place, core *tensor.Dense[T]) *tensor.Dense[T] {
	return f.move(f.onBasis(0, at), core, f.z)
}

func (f *flow[T]) updateBond(at place, carry *tensor.Dense[T]) *tensor.Dense[T] {
	return f.move(f.onBond(0, at), carry, -f.z)
}

func (f *flow[T]) split(at place, core *tensor.Dense[T]) (basis, carry *tensor.Dense[T]) {
	columns, discarded := leading(core, tensor.Truncation{MaxRank: f.maxRank, Tol: f.cut})
	e := enrichment[T]{sketch: unfolded(f.onProbes(0, at).of(core)), allowed: f.cut / cmplx.Abs(f.z) / 4}
	// Fewer probes than were asked for span all that there is, and miss nothing.
	if e.sketch.Cols == f.boost*probeCount(core.Axis(2).Size) {
		e.heldOut = heldOutProbes
	}
	basis, carry, missed := enriched(core, columns, e)
	f.weight, f.missedSquares = f.weight+discarded*discarded, f.missedSquares+missed*missed
	return basis, carry
}

// move returns exp(z operator) times a tensor, and takes the norm out into logNorm.
func (f *flow[T]) move(operator local[T], t *tensor.Dense[T], z complex128) *tensor.Dense[T] {
	if f.failed {
		return t
	}
	// The errors of sites may all point one way, where those of truncation cannot.
	allowed := max(f.cut/math.Sqrt(float64(len(f.cores))), scale.Epsilon[T]())
	moved, logNorm, ok := f.space.exponential(operator.planned(f.ctx), t.Data(), z, allowed)
	if f.failed = !ok; f.failed {
		return t
	}
	f.logNorm += logNorm
	return must(tensor.FromSlice(moved, t.Axes()...))
}

// exponential returns exp(z A) vector as a unit vector and the logarithm of its norm.
// It reports false if the relative error is still not allowed after the most steps.
func (k *krylov[T]) exponential(apply linearMap[T], vector []T, z complex128, allowed float64) (unit []T, logNorm float64, ok bool) {
	norm := k.start(apply, vector)
	for k.steps() < exponentialSteps {
		k.extend()
		// The shift keeps the small exponential in range. With the newest vector's
		// row and an empty column, the last weight estimates the error.
		size, shift := k.steps()+1, k.columns[0][0]
		exponent := zeros[complex128](size, size)
		for j, column := range k.columns {
			for i, entry := range column {
				exponent.Row(i)[j] = z * entry
			}
			exponent.Row(j)[j] -= z * shift
		}
		weights := firstColumnOfExp(exponent)
		length := linalg.Norm(weights)
		if !(length > 0 && length < math.MaxFloat64) {
			break
		}
		if cmplx.Abs(weights[size-1]) <= allowed*length {
			kernel.Scale(cmplx.Rect(1/length, imag(z*shift)), weights)
			unit = k.combine(weights)
			return unit, math.Log(norm*length*makeUnit(unit)) + real(z*shift), true
		}
	}
	return nil, 0, false
}

// firstColumnOfExp returns exp(m) e₁ for a small row-major matrix, by Taylor's series
// over substeps of norm at most 2. It returns nil if they would be too many. It runs
// at every Krylov step, where the whole of [tensor.Exp] would cost more than the step.
func firstColumnOfExp(m kernel.Matrix[complex128]) []complex128 {
	bound := 1.0
	for i := range m.Rows {
		sum := 0.0
		for _, entry := range m.Row(i) {
			sum += math.Abs(real(entry)) + math.Abs(imag(entry))
		}
		bound = max(bound, sum)
	}
	if !(bound <= largestExponent) {
		return nil
	}
	substeps := math.Ceil(bound / 2)
	sum, term, next := make([]complex128, m.Rows), make([]complex128, m.Rows), make([]complex128, m.Rows)
	sum[0] = 1
	for range int(substeps) {
		copy(term, sum)
		least := linalg.Norm(sum) * scale.Epsilon[float64]() / 16
		for order := 1.0; linalg.Norm(term) > least; order++ {
			for i := range next {
				next[i] = kernel.Dot(m.Row(i), term) * complex(1/(order*substeps), 0)
			}
			term, next = next, term
			kernel.Axpy(1, term, sum)
		}
	}
	return sum
}
