package solve

import (
	"context"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
)

// local is a term between two environments: a linear map from the core of a ket to
// that of a bra.
type local[T tensor.Scalar] struct {
	behind, ahead environment[T]
	operator      *tensor.Dense[T]
	buffers       *buffers[T]
}

// between returns the map of a term that has this operator core between two environments.
func (t *terms[T]) between(term int, behind environment[T], operator *tensor.Dense[T], ahead environment[T]) local[T] {
	mantissa, exponent := t.list[term].factor.Split()
	operator = operator.Scale(kernel.FromFloat[T](mantissa))
	scale.Shift(operator.Data(), exponent+behind.exponent+ahead.exponent)
	ahead.tensor = as(ahead.tensor, aheadLabels)
	return local[T]{behind, ahead, operator, t.buffers}
}

// onBasis returns a term projected on the state's bases on both sides of a site.
func (p projector[T]) onBasis(term int, at place) local[T] {
	behind, ahead := p.sides(at)
	return p.between(term, behind[term].onBasis(), p.list[term].at(at), ahead[term].onBasis())
}

// onProbes is onBasis with the probes ahead of the site in place of the basis.
func (p projector[T]) onProbes(term int, at place) local[T] {
	behind, ahead := p.sides(at)
	return p.between(term, behind[term].onBasis(), p.list[term].at(at), ahead[term].onProbes())
}

// onBond returns a term projected on the bases on both sides of the bond ahead of
// a site, as if a site of one level lay there.
func (p projector[T]) onBond(term int, at place) local[T] {
	next := at.site + at.direction
	behind, ahead := p.message(at.site, next)[term], p.message(next, at.site)[term]
	channels := behind.tensor.Axis(0).Size
	identity := shaped(identity[T](channels).Data, operatorLabels, channels, 1, 1, channels)
	return p.between(term, behind.onBasis(), identity, ahead.onBasis())
}

// of returns the image of a core.
func (l local[T]) of(core *tensor.Dense[T]) *tensor.Dense[T] {
	return product(braLabels, l.behind.tensor, core, l.operator, l.ahead.tensor)
}

// vector returns the image of a fixed train's term.
func (l local[T]) vector() *tensor.Dense[T] { return l.of(shaped([]T{1}, ketLabels, 1, 1, 1)) }

// matrix returns a square map written out.
func (l local[T]) matrix() kernel.Matrix[T] {
	size := l.behind.rank * l.operator.Axis(1).Size * l.ahead.rank
	return kernel.RowMajor(product(braLabels+" "+ketLabels, l.behind.tensor, l.operator, l.ahead.tensor).Data(), size, size)
}

// planned returns a square map in a form to apply many times.
func (l local[T]) planned(ctx context.Context) linearMap[T] {
	left, size, right := l.behind.rank, l.operator.Axis(1).Size, l.ahead.rank
	absorb, finish := l.buffers.absorber(l.behind, l.operator, right), new(repeatedProduct[T])
	from, to := l.ahead.acting()
	ahead := must(l.ahead.tensor.Slice("op'", from, to))
	return func(image, vector []T) {
		check(ctx.Err())
		absorbed := absorb(shaped(vector, ketLabels, left, size, right))
		finish.into(shaped(image, braLabels, left, size, right), must(absorbed.Slice("op'", from, to)), ahead)
		if l.ahead.plain >= 0 {
			weight, plain := l.ahead.tensor.At(l.ahead.plain, 0, 0), absorbed.Data()[l.ahead.plain*len(image):]
			for i := range size * left {
				kernel.Axpy(weight, plain[i*right:][:right], image[(i%left*size+i/left)*right:])
			}
		}
	}
}

// buffers hold the two large intermediates of every product with an environment.
type buffers[T tensor.Scalar] struct{ entered, absorbed []T }

// absorber returns the function that multiplies a ket by an environment and an operator
// core. Its result has the axes "op' row bra ket'", and lasts until the buffers are next used.
func (b *buffers[T]) absorber(behind environment[T], operator *tensor.Dense[T], right int) func(ket *tensor.Dense[T]) *tensor.Dense[T] {
	shape, bras := operator.Shape(), behind.tensor.Axis(1).Size
	channels, rows, columns, onward, block := shape[0], shape[1], shape[2], shape[3], bras*right
	check(memory.Check(2 * 8 * float64(max(channels*columns, onward*rows)) * float64(block)))
	b.entered, b.absorbed = memory.Resized(b.entered, channels*columns*block), memory.Resized(b.absorbed, onward*rows*block)
	entered := shaped(b.entered, "op column bra ket'", channels, columns, bras, right)
	absorbed := shaped(b.absorbed, "op' row bra ket'", onward, rows, bras, right)
	from, to := behind.acting()
	acting, target := must(behind.tensor.Slice("op", from, to)), must(entered.Slice("op", from, to))
	enter, act := new(repeatedProduct[T]), operatorStep(absorbed, operator, entered)
	return func(ket *tensor.Dense[T]) *tensor.Dense[T] {
		enter.into(target, acting, ket)
		if behind.plain >= 0 {
			weight, plain := behind.tensor.At(behind.plain, 0, 0), entered.Data()[behind.plain*columns*block:][:columns*block]
			clear(plain)
			for i, data := 0, ket.Data(); i < behind.rank*columns; i++ {
				kernel.Axpy(weight, data[i*right:][:right], plain[i%columns*block+i/columns*right:])
			}
		}
		act()
		return absorbed
	}
}

// operatorStep returns the function that sets absorbed to an operator core times
// entered. The cores of sums of terms are mostly zeros, which it skips.
func operatorStep[T tensor.Scalar](absorbed, operator, entered *tensor.Dense[T]) func() {
	type addition struct {
		weight   T
		from, to []T
	}
	var additions []addition
	rows, columns, onward := operator.Axis(1).Size, operator.Axis(2).Size, operator.Axis(3).Size
	block, source, sum := absorbed.Len()/onward/rows, entered.Data(), absorbed.Data()
	for at, weight := range operator.Data() {
		if weight == 0 {
			continue
		}
		if len(additions)*sparseGain > operator.Len() {
			dense := new(repeatedProduct[T])
			return func() { dense.into(absorbed, operator, entered) }
		}
		channel, row, column, next := at/onward/columns/rows, at/onward/columns%rows, at/onward%columns, at%onward
		additions = append(additions, addition{weight, source[(channel*columns+column)*block:][:block], sum[(next*rows+row)*block:]})
	}
	return func() {
		clear(sum)
		for _, a := range additions {
			kernel.Axpy(a.weight, a.from, a.to)
		}
	}
}
