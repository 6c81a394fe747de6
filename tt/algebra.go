package tt

import (
	"fmt"
	"math"
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/tensor"
)

// Add returns the sum of trains of the same sizes. Its ranks are the sums of
// theirs; [Train.Round] brings them down again.
func Add[T tensor.Scalar](first *Train[T], others ...*Train[T]) (*Train[T], error) {
	terms := append([]*Train[T]{first}, others...)
	if err := checkAlike(terms...); err != nil {
		return nil, err
	}
	sizes := first.Sizes()
	ranks := make([]int, len(sizes)+1)
	for _, term := range terms {
		for site, c := range term.cores {
			ranks[site] += c.left
		}
	}
	ranks[0], ranks[len(sizes)] = 1, 1
	elements := 0.0
	for site, size := range sizes {
		elements += float64(ranks[site]) * float64(size) * float64(ranks[site+1])
	}
	if err := checkMemory[T](elements); err != nil {
		return nil, fmt.Errorf("sum of %d trains: %w", len(terms), err)
	}
	blocks, total, err := onOneScale(terms)
	if err != nil {
		return nil, err
	}
	cores := make([]core[T], len(sizes))
	for site, size := range sizes {
		sum := blank[T](ranks[site], size, ranks[site+1])
		top, left := 0, 0
		for _, term := range blocks {
			c := term[site]
			for i := range c.left * size {
				kernel.Axpy(1, c.tall().Row(i), sum.tall().Row(top*size + i)[left:left+c.right])
			}
			// The blocks lie on the diagonal, but share the outer bonds.
			if site > 0 {
				top += c.left
			}
			if site < len(sizes)-1 {
				left += c.right
			}
		}
		cores[site] = sum
	}
	return assemble(cores, total, 0)
}

// onOneScale returns the cores of each term with the scale that all then share.
func onOneScale[T tensor.Scalar](terms []*Train[T]) (blocks [][]core[T], total scale, err error) {
	// Distant log scales say nothing of the norms, since the cores may make up
	// for them. Only after levelling is it safe for a small weight to underflow.
	near := float64(limitsOf[T]().window) * math.Ln2 / 2
	plain := !slices.ContainsFunc(terms, func(term *Train[T]) bool {
		return !term.cores[0].moderate || math.Abs(term.logScale-terms[0].logScale) > near
	})
	blocks, scales := make([][]core[T], len(terms)), make([]scale, len(terms))
	found := false
	for i, term := range terms {
		if plain {
			blocks[i], scales[i] = slices.Clone(term.cores), scale{log: term.logScale}
		} else if blocks[i], scales[i], err = term.levelled(); err != nil {
			return nil, scale{}, err
		}
		if _, high := extent(blocks[i][0].data); high > 0 && (!found || scales[i].over(total).logarithm() > 0) {
			total, found = scales[i], true
		}
	}
	for i, cores := range blocks {
		mantissa, exponent := scales[i].over(total).split()
		cores[0] = cores[0].times(kernel.FromFloat[T](mantissa), exponent)
	}
	return blocks, total, nil
}

// Sub returns x - y, whose ranks are the sums of theirs.
func Sub[T tensor.Scalar](x, y *Train[T]) (*Train[T], error) {
	if err := checkMade(x, y); err != nil {
		return nil, err
	}
	negative := &Train[T]{slices.Clone(y.cores), y.logScale}
	negative.cores[0] = y.cores[0].times(-1, 0)
	negative.cores[0].moderate = y.cores[0].moderate
	return Add(x, negative)
}

// Scale returns factor times the train.
func (t *Train[T]) Scale(factor T) (*Train[T], error) {
	if err := checkMade(t); err != nil {
		return nil, err
	}
	mantissa := []T{factor}
	if firstNotFinite(mantissa) >= 0 {
		return nil, fmt.Errorf("factor is %v: %w", factor, tensor.ErrNotFinite)
	}
	exponent := normalise(mantissa)
	cores, total := slices.Clone(t.cores), scale{log: t.logScale}
	if !cores[0].moderate {
		var err error
		if cores, total, err = t.levelled(); err != nil {
			return nil, err
		}
	}
	cores[0] = cores[0].times(mantissa[0], 0)
	total.exponent += exponent
	return assemble(cores, total, 0)
}

// ScaleLog returns exp(logFactor) times the train, with the same cores.
func (t *Train[T]) ScaleLog(logFactor float64) (*Train[T], error) {
	if err := checkMade(t); err != nil {
		return nil, err
	}
	return fromCores(slices.Clone(t.cores), t.logScale+logFactor)
}

// Conj returns the complex conjugate.
func (t *Train[T]) Conj() *Train[T] {
	cores := slices.Clone(t.cores)
	for site := range cores {
		cores[site].data = conjugated(cores[site].data)
	}
	return &Train[T]{cores, t.logScale}
}

// Reverse returns the train with its sites in the opposite order.
func (t *Train[T]) Reverse() *Train[T] {
	cores := make([]core[T], len(t.cores))
	for site, c := range t.cores {
		cores[len(cores)-1-site] = c.mirrored()
	}
	return &Train[T]{cores, t.logScale}
}

// Outer returns the outer product: the sites of x, then those of y. Flattened,
// it is the Kronecker product of the flattened operands.
func Outer[T tensor.Scalar](x, y *Train[T]) (*Train[T], error) {
	if err := checkMade(x, y); err != nil {
		return nil, err
	}
	return assembleAnywhere(slices.Concat(x.cores, y.cores), scale{log: x.logScale}.times(scale{log: y.logScale}))
}

// Hadamard returns the entry-wise product of trains of the same sizes. Its ranks
// are the products of theirs.
func Hadamard[T tensor.Scalar](x, y *Train[T]) (*Train[T], error) {
	if err := checkAlike(x, y); err != nil {
		return nil, err
	}
	return siteProduct(x, y, func(site int) []kernel.Loop {
		return []kernel.Loop{{Size: x.cores[site].size, A: 1, B: 1, C: 1}}
	})
}

// Kronecker returns the Kronecker product of trains with as many sites, as
// numpy.kron does: at each site, level i of x and level j of y, which has n
// levels, become level i·n + j. Sizes and ranks multiply.
func Kronecker[T tensor.Scalar](x, y *Train[T]) (*Train[T], error) {
	if err := checkMade(x, y); err != nil {
		return nil, err
	}
	if err := matchLengths(x.Len(), y.Len()); err != nil {
		return nil, err
	}
	return siteProduct(x, y, func(site int) []kernel.Loop {
		size := y.cores[site].size
		return []kernel.Loop{{Size: x.cores[site].size, A: 1, C: size}, {Size: size, B: 1, C: 1}}
	})
}

// siteProduct multiplies two trains site by site and fuses their bonds. The
// loops of a site say how levels pair up, with strides counted in levels.
func siteProduct[T tensor.Scalar](x, y *Train[T], levelLoops func(site int) []kernel.Loop) (*Train[T], error) {
	loops, sizes, elements := make([][]kernel.Loop, len(x.cores)), make([]int, len(x.cores)), 0.0
	for site, a := range x.cores {
		loops[site] = levelLoops(site)
		size := 1.0
		for _, loop := range loops[site] {
			if loop.C != 0 {
				size *= float64(loop.Size)
			}
		}
		b := y.cores[site]
		sizes[site] = int(size)
		elements += float64(a.left*a.right) * size * float64(b.left*b.right)
	}
	if err := checkMemory[T](elements); err != nil {
		return nil, fmt.Errorf("product of trains of ranks %d and %d: %w", x.largestRank(), y.largestRank(), err)
	}
	fromX, scaleOfX, err := x.multipliable()
	if err != nil {
		return nil, err
	}
	fromY, scaleOfY, err := y.multipliable()
	if err != nil {
		return nil, err
	}
	cores := make([]core[T], len(fromX))
	for site, a := range fromX {
		b := fromY[site]
		c := blank[T](a.left*b.left, sizes[site], a.right*b.right)
		all := []kernel.Loop{
			{Size: a.left, A: a.size * a.right, C: b.left * c.size * c.right},
			{Size: b.left, B: b.size * b.right, C: c.size * c.right},
			{Size: a.right, A: 1, C: b.right},
			{Size: b.right, B: 1, C: 1},
		}
		for _, loop := range loops[site] {
			all = append(all, kernel.Loop{Size: loop.Size, A: loop.A * a.right, B: loop.B * b.right, C: loop.C * c.right})
		}
		kernel.NewContraction[T](all).Run(c.data, a.data, b.data)
		cores[site] = c
	}
	return assembleAnywhere(cores, scaleOfX.times(scaleOfY))
}
