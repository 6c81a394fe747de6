package tt

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/tensorail/tensorail/internal/engine"
	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
)

// Add returns the sum of trains of the same sizes. Its ranks are the sums of
// theirs; [Train.Round] brings them down again.
func Add[T tensor.Scalar](first *Train[T], others ...*Train[T]) (*Train[T], error) {
	return signedSum(append([]*Train[T]{first}, others...), 1)
}

// Sub returns x - y, whose ranks are the sums of theirs.
func Sub[T tensor.Scalar](x, y *Train[T]) (*Train[T], error) {
	return signedSum([]*Train[T]{x, y}, -1)
}

// signedSum returns the first term plus sign times the others.
func signedSum[T tensor.Scalar](terms []*Train[T], sign T) (*Train[T], error) {
	if err := checkAlike(terms...); err != nil {
		return nil, err
	}
	sizes := terms[0].Sizes()
	ranks := make([]int, len(sizes)+1)
	for _, term := range terms {
		for site, core := range term.cores {
			_, _, right := dimensions(core)
			ranks[site+1] += right
		}
	}
	// The terms share the outer bonds, but those of a lone site meet only when weighed.
	ranks[0] = 1
	if len(sizes) > 1 {
		ranks[len(sizes)] = 1
	}
	elements := 0.0
	for site, size := range sizes {
		elements += float64(ranks[site]) * float64(size) * float64(ranks[site+1])
	}
	if err := checkMemory[T](elements); err != nil {
		return nil, fmt.Errorf("sum of %d trains: %w", len(terms), err)
	}
	cores := make([]engine.Tensor[T], len(sizes))
	for site, size := range sizes {
		cores[site] = blockDiagonal(terms, site, ranks[site], size, ranks[site+1])
	}
	weights, total := weightsOf(terms, sign)
	if len(sizes) > 1 {
		cores[0] = engine.Product([]string{"left", "site", "right"}, cores[0], weights)
	} else {
		cores[0] = engine.Product([]string{"site"}, cores[0], weights).Reshape(coreAxes(1, sizes[0], 1)...)
	}
	return assembleAnywhere(cores, total)
}

// blockDiagonal lays the terms' cores of a site one after another along each bond.
// They share a bond of rank 1.
func blockDiagonal[T tensor.Scalar](terms []*Train[T], site, left, size, right int) engine.Tensor[T] {
	values, row, column := kernel.Make[T](left*size*right), 0, 0
	for _, term := range terms {
		rows, _, columns := dimensions(term.cores[site])
		kernel.Copy(values[row*size*right+column:], term.cores[site].Values(), []int{rows * size, columns}, []int{right, 1}, []int{columns, 1})
		row, column = (row+rows)%left, (column+columns)%right
	}
	return newCore(values, left, size, right)
}

// weightsOf returns the scale of each term over a common one, for each index of the
// first bond of their sum.
func weightsOf[T tensor.Scalar](terms []*Train[T], sign T) (weights engine.Tensor[T], common scale.Factor) {
	// No cores make up for a gap this wide between log scales, so the lower term may
	// be lost. It must not be lost to a term that is zero.
	const hopelessGap = 1 << 30
	counted := slices.Clone(terms)
	if slices.ContainsFunc(terms, func(term *Train[T]) bool { return math.Abs(term.logScale-terms[0].logScale) > hopelessGap }) {
		counted = slices.DeleteFunc(counted, func(term *Train[T]) bool { return math.IsInf(term.LogNorm(), -1) })
	}
	if len(counted) > 0 {
		common = slices.MaxFunc(counted, func(a, b *Train[T]) int { return cmp.Compare(a.logScale, b.logScale) }).factor()
	}
	var numbers []scale.Number[T]
	for i, term := range terms {
		mantissa, exponent := term.factor().Over(common).Split()
		weight := scale.NumberOf(kernel.FromFloat[T](mantissa), exponent)
		if term.logScale > common.Log {
			weight = scale.Number[T]{}
		} else if i > 0 {
			weight.Mantissa *= sign
		}
		_, _, rank := dimensions(term.cores[0])
		numbers = append(numbers, slices.Repeat([]scale.Number[T]{weight}, rank)...)
	}
	return engine.FromNumbers(numbers, tensor.Dim("right", len(numbers))), common
}

// Scale returns factor times the train.
func (t *Train[T]) Scale(factor T) (*Train[T], error) {
	if err := checkMade(t); err != nil {
		return nil, err
	}
	mantissa := []T{factor}
	if scale.FirstNotFinite(mantissa) >= 0 {
		return nil, fmt.Errorf("factor is %v: %w", factor, tensor.ErrNotFinite)
	}
	cores, exponent := slices.Clone(t.cores), scale.Normalise(mantissa)
	cores[0] = engine.Product([]string{"left", "site", "right"}, cores[0], engine.New(mantissa))
	return assembleAnywhere(cores, scale.Factor{Log: t.logScale, Exponent: exponent})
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
		cores[site] = cores[site].Conj()
	}
	return &Train[T]{cores, t.logScale}
}

// Reverse returns the train with its sites in the opposite order.
func (t *Train[T]) Reverse() *Train[T] {
	cores := make([]engine.Tensor[T], len(t.cores))
	for site := range cores {
		cores[len(cores)-1-site] = coreOf(certain(t.Core(site).Permute("right", "site", "left")))
	}
	return &Train[T]{cores, t.logScale}
}

// Outer returns the outer product: the sites of x, then those of y. Flattened,
// it is the Kronecker product of the flattened operands.
func Outer[T tensor.Scalar](x, y *Train[T]) (*Train[T], error) {
	if err := checkMade(x, y); err != nil {
		return nil, err
	}
	return assembleAnywhere(slices.Concat(x.cores, y.cores), x.factor().Times(y.factor()))
}

// Hadamard returns the entry-wise product of trains of the same sizes. Its ranks
// are the products of theirs.
func Hadamard[T tensor.Scalar](x, y *Train[T]) (*Train[T], error) {
	if err := checkAlike(x, y); err != nil {
		return nil, err
	}
	return siteProduct(x, y, []string{"i"}, func(site int) (ofX, ofY []tensor.Axis) {
		levels := []tensor.Axis{tensor.Dim("i", x.size(site))}
		return levels, levels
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
	return siteProduct(x, y, []string{"i", "j"}, func(site int) (ofX, ofY []tensor.Axis) {
		return []tensor.Axis{tensor.Dim("i", x.size(site))}, []tensor.Axis{tensor.Dim("j", y.size(site))}
	})
}

// siteProduct multiplies two trains site by site and fuses their bonds. split gives
// the axes that the levels of a site stand for; the product's levels are those kept.
func siteProduct[T tensor.Scalar](x, y *Train[T], kept []string, split func(site int) (ofX, ofY []tensor.Axis)) (*Train[T], error) {
	sizes, elements := make([]int, len(x.cores)), 0.0
	for site := range sizes {
		ofX, ofY := split(site)
		size, axes := 1.0, slices.Concat(ofX, ofY)
		for _, label := range kept {
			size *= float64(axes[slices.IndexFunc(axes, func(axis tensor.Axis) bool { return axis.Label == label })].Size)
		}
		sizes[site] = int(size)
		elements += float64(x.cores[site].Len()/x.size(site)) * size * float64(y.cores[site].Len()/y.size(site))
	}
	if err := checkMemory[T](elements); err != nil {
		return nil, fmt.Errorf("product of trains of ranks %d and %d: %w", x.largestRank(), y.largestRank(), err)
	}
	cores, labels := make([]engine.Tensor[T], len(sizes)), slices.Concat([]string{"left", "left'"}, kept, []string{"right", "right'"})
	for site, size := range sizes {
		ofX, ofY := split(site)
		leftX, _, rightX := dimensions(x.cores[site])
		leftY, _, rightY := dimensions(y.cores[site])
		cores[site] = engine.Product(labels,
			x.cores[site].Reshape(between(tensor.Dim("left", leftX), ofX, tensor.Dim("right", rightX))...),
			y.cores[site].Reshape(between(tensor.Dim("left'", leftY), ofY, tensor.Dim("right'", rightY))...),
		).Reshape(coreAxes(leftX*leftY, size, rightX*rightY)...)
	}
	return assembleAnywhere(cores, x.factor().Times(y.factor()))
}

func between(left tensor.Axis, axes []tensor.Axis, right tensor.Axis) []tensor.Axis {
	return slices.Concat([]tensor.Axis{left}, axes, []tensor.Axis{right})
}
