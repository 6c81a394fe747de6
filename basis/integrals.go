package basis

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Integrals returns the integral of each function of b over the part of its
// domain within [low, high]. Infinite limits give the whole domain.
func Integrals(b Basis, low, high float64) []float64 {
	low, high = withinDomain(b, low, high)
	switch b := b.(type) {
	case Mixed:
		integrals := append(Integrals(b.Smooth, low, high), make([]float64, len(b.Points))...)
		b.between(low, high, func(_, _ float64) {}, func(index int) { integrals[b.Smooth.Size()+index] = 1 })
		return integrals
	case Fourier:
		if low < high {
			return b.integrate(low, high)
		}
	case Legendre:
		if low == b.Low && high == b.High {
			return firstOnly(b.N, math.Sqrt(high-low))
		}
	}
	return Moments(b, 0, low, high)
}

// Moments returns the integral of x^power times each function of b, over the part of its
// domain within [low, high]. Infinite limits give the whole domain. The power is not
// negative.
func Moments(b Basis, power int, low, high float64) []float64 {
	nodes, weights := quadrature(b, low, high, min(max(power, 0), maxSize))
	for i, node := range nodes {
		weights[i] *= math.Pow(node, float64(power))
	}
	return weightedSums(b, nodes, weights)
}

// Gram returns the integrals of the products of two functions of b.
func Gram(b Basis) *mat.SymDense {
	size := b.Size()
	gram := mat.NewSymDense(size, nil)
	switch b.(type) {
	case Indicator, Fourier, Legendre:
		for j := range size {
			gram.SetSym(j, j, 1)
		}
	default:
		samples, _ := weightedSamples(b)
		gram.SymOuterK(1, samples)
	}
	return gram
}

// Constant returns the coefficients that combine the functions of b into the
// function 1, or an error wrapping [ErrInvalid] if there are none.
func Constant(b Basis) ([]float64, error) {
	if err := Check(b); err != nil {
		return nil, err
	}
	switch b := b.(type) {
	case Mixed:
		coefficients, err := Constant(b.Smooth)
		if err != nil {
			return nil, err
		}
		return append(coefficients, slices.Repeat([]float64{1}, len(b.Points))...), nil
	case Indicator, Spline:
		return slices.Repeat([]float64{1}, b.Size()), nil
	case Fourier, Legendre:
		low, high := b.Domain()
		return firstOnly(b.Size(), math.Sqrt(high-low)), nil
	}
	samples, one := weightedSamples(b)
	var coefficients, residual mat.VecDense
	if !isFinite(mat.Norm(samples, 1)) {
		return nil, fmt.Errorf("%w: %T is not finite throughout its domain", ErrInvalid, b)
	}
	if err := coefficients.SolveVec(samples.T(), one); err != nil {
		return nil, fmt.Errorf("%w: the functions of %T are not linearly independent", ErrInvalid, b)
	}
	residual.MulVec(samples.T(), &coefficients)
	residual.SubVec(&residual, one)
	if miss := residual.Norm(2) / one.Norm(2); !(miss < 1e-8) {
		return nil, fmt.Errorf("%w: no combination of the functions of %T is constant: the nearest is off by %.2g", ErrInvalid, b, miss)
	}
	return coefficients.RawVector().Data, nil
}

// weightedSamples returns b (size × nodes) and the function 1 at the quadrature
// nodes, scaled so that dot products are integrals.
func weightedSamples(b Basis) (*mat.Dense, *mat.VecDense) {
	nodes, roots := Quadrature(b, math.Inf(-1), math.Inf(1))
	for i, weight := range roots {
		roots[i] = math.Sqrt(weight)
	}
	table := values(b, nodes)
	for row := range slices.Chunk(table, len(nodes)) {
		floats.Mul(row, roots)
	}
	return mat.NewDense(b.Size(), len(nodes), table), mat.NewVecDense(len(nodes), roots)
}

// weightedSums returns Σ_i weights[i]·φ_j(nodes[i]) for each function j.
func weightedSums(b Basis, nodes, weights []float64) []float64 {
	sums := make([]float64, b.Size())
	if _, discrete := b.(Indicator); discrete || len(nodes) == 0 {
		for i, level := range nodes {
			sums[int(level)] = weights[i]
		}
		return sums
	}
	// A large spline basis has tens of thousands of nodes.
	const batch = 256
	table := make([]float64, len(sums)*min(batch, len(nodes)))
	for first := 0; first < len(nodes); first += batch {
		count := min(batch, len(nodes)-first)
		b.Eval(table[:len(sums)*count], nodes[first:][:count])
		for j := range sums {
			sums[j] += floats.Dot(table[j*count:][:count], weights[first:][:count])
		}
	}
	return sums
}

func firstOnly(size int, value float64) []float64 {
	vector := make([]float64, size)
	vector[0] = value
	return vector
}
