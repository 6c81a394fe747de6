package linalg

import (
	"math"
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
)

// makeReflector finds H = I - tau v vᴴ such that Hᴴ takes x to a real multiple,
// beta, of the first unit vector. It overwrites x with v, whose first element is
// 1 and whose others are scale times those of x. A tail of x whose norm is at
// most negligible counts as zero.
func makeReflector[T kernel.Scalar](x []T, negligible float64) (beta float64, tau, scale T) {
	head, tail := kernel.ToComplex(x[0]), x[1:]
	x[0] = 1
	tailNorm := Norm(tail)
	if tailNorm <= negligible && math.Abs(imag(head)) <= negligible {
		clear(tail)
		return real(head), 0, 0
	}
	length := hypot(real(head), tailNorm)
	if imag(head) != 0 {
		length = hypot(length, imag(head))
	}
	beta = -math.Copysign(length, real(head))
	scale = 1 / kernel.FromComplex[T](head-complex(beta, 0))
	kernel.Scale(scale, tail)
	return beta, kernel.FromComplex[T](complex((beta-real(head))/beta, -imag(head)/beta)), scale
}

// tiny returns a norm below which a reflector would lose accuracy to underflow.
func tiny[T kernel.Scalar]() float64 {
	if isSingle[T]() {
		return 0x1p-100
	}
	return 0x1p-960
}

// hypot is math.Hypot, but quicker, for numbers far from overflow.
func hypot(x, y float64) float64 {
	if sum := x*x + y*y; sum > safeSquare {
		return math.Sqrt(sum)
	}
	return math.Hypot(x, y)
}

// A panel is the product I - V T Vᴴ of a few reflectors, which acts on the rows
// from start on. In this form it is applied by matrix products.
type panel[T kernel.Scalar] struct {
	start   int
	vectors kernel.Matrix[T] // Vᵀ: row j is zero before column j
	adjoint kernel.Matrix[T] // Vᴴ: the same storage if T is real
	weights kernel.Matrix[T] // T: upper triangular
}

// panelWidth balances the vector work inside a panel, which grows with its
// width, against the passes over the rest of a matrix with that many columns.
func panelWidth(cols int) int {
	switch {
	case cols <= 128:
		return 8
	case cols <= 256:
		return 16
	}
	return 32
}

// panelWords is about what the panels of a tall matrix take from an arena.
func panelWords[T kernel.Scalar](rows, cols int) int {
	if IsComplex[T]() {
		rows *= 2
	}
	return roundUp(cols*(rows+4*lanes+panelWidth(cols))*sizeOf[T]()/8, cacheLineWords)
}

// newPanel returns a panel on vectors, to which reflectors are yet to be added.
func newPanel[T kernel.Scalar](store *arena, start int, vectors kernel.Matrix[T]) panel[T] {
	width := vectors.Rows
	p := panel[T]{start, vectors, vectors, kernel.RowMajor(takeZeros[T](store, width*width), width, width)}
	if IsComplex[T]() {
		p.adjoint = takeMatrix[T](store, width, vectors.Cols)
	}
	return p
}

// add joins the reflector in row j of the vectors to those before it.
func (p *panel[T]) add(j int, tau T) {
	vector := p.vectors.Row(j)
	if IsComplex[T]() {
		Conjugate(p.adjoint.Row(j), vector)
	}
	weights, width := p.weights.Data, p.weights.Cols
	for k := range j {
		overlap := -tau * kernel.Dot(p.adjoint.Row(k), vector)
		for i := range k + 1 {
			weights[i*width+j] += weights[i*width+k] * overlap
		}
	}
	weights[j*width+j] = tau
}

// apply multiplies c, whose rows are those from p.start on, by the panel or by
// its adjoint.
func (p *panel[T]) apply(c kernel.Matrix[T], adjoint bool) {
	if c.Cols == 0 {
		return
	}
	scratch := borrowArena()
	defer scratch.release()
	weights := p.weights
	if adjoint {
		if IsComplex[T]() {
			weights.Data = take[T](scratch, len(weights.Data))
			Conjugate(weights.Data, p.weights.Data)
		}
		weights = weights.Transpose()
	}
	projection, weighted := takeMatrix[T](scratch, weights.Rows, c.Cols), takeMatrix[T](scratch, weights.Rows, c.Cols)
	longProduct(scratch, projection, p.adjoint, c)
	kernel.GemmSerial(1, weights, projection, 0, weighted)
	multiply, _ := productOn(c)
	multiply(-1, p.vectors.Transpose(), weighted, 1, c)
}

// reflectors is a unitary matrix, as the product of its panels in order.
type reflectors[T kernel.Scalar] []panel[T]

// groupReflectors gathers into panels the reflectors in the rows of vectors.
// Row j starts at column j+offset and is zero before it.
func groupReflectors[T kernel.Scalar](store *arena, vectors kernel.Matrix[T], taus []T, offset int) reflectors[T] {
	width := panelWidth(vectors.Cols)
	panels := make(reflectors[T], 0, (len(taus)+width-1)/width)
	for first := 0; first < len(taus); first += width {
		end := min(first+width, len(taus))
		p := newPanel(store, first+offset, vectors.Slice(first, end, first+offset, vectors.Cols))
		for j, tau := range taus[first:end] {
			p.add(j, tau)
		}
		panels = append(panels, p)
	}
	return panels
}

// apply multiplies c in place. If c is upper triangular, as the identity is,
// saying so spares the work on its zeros.
func (r reflectors[T]) apply(c kernel.Matrix[T], triangular bool) {
	for _, p := range slices.Backward(r) {
		first := 0
		if triangular {
			first = min(p.start, c.Cols)
		}
		p.apply(c.Slice(p.start, c.Rows, first, c.Cols), false)
	}
}
