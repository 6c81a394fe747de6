package sketching

import (
	"cmp"
	"fmt"
	"math"

	"github.com/tensorail/tensorail/basis"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Cluster is the sketch whose functions are the products of at most Degree
// functions of different variables, among the Width next to a bond. With n basis
// functions to a variable there are Σ_{i≤Degree} C(Width, i)·(n-1)^i of them,
// which is polynomial in Width. With Degree equal to Width they span the same
// space as those of [Markov].
//
// The functions of one variable are orthonormal under the uniform distribution,
// and orthogonal to 1: for a binary variable, the spin ±1.
type Cluster struct {
	// Width is the number of variables on each side. Zero means 3.
	Width int
	// Degree is the most variables in one product. Zero means 2.
	Degree int
}

func (Cluster) recursive() {}

func (c Cluster) describe() description {
	return description{Kind: clusterKind, Width: cmp.Or(c.Width, 3), Degree: cmp.Or(c.Degree, 2)}
}

func (c Cluster) check() error {
	if min(c.Width, c.Degree) < 0 {
		return fmt.Errorf("%w: Cluster%+v has a negative setting", ErrSketch, c)
	}
	return nil
}

func (c Cluster) families(side side) ([]family, error) {
	if err := c.check(); err != nil {
		return nil, err
	}
	width := min(c.describe().Width, side.len())
	degree := min(c.describe().Degree, width)
	sizes := uniformSizes(side.len(), 1)
	byDegree := []float64{1} // how many products the window has of each degree
	for position := range side.len() - 1 {
		if position >= width {
			for i := 1; i < len(byDegree); i++ {
				byDegree[i] -= byDegree[i-1] * float64(side.at(position-width).Size-1)
			}
		}
		if len(byDegree) <= degree {
			byDegree = append(byDegree, 0)
		}
		for i := len(byDegree) - 1; i > 0; i-- {
			byDegree[i] += byDegree[i-1] * float64(side.at(position).Size-1)
		}
		if err := side.checkCount(position, floats.Sum(byDegree)); err != nil {
			return nil, err
		}
		sizes[position+1] = int(floats.Sum(byDegree))
	}

	type product struct{ degree, oldest int }
	products := []product{{0, math.MaxInt}}
	return []family{newChain(side, sizes, width, func(position int) *step {
		site := side.at(position)
		extend, contrasts := newStep(sizes[position], site.Size, sizes[position+1]), contrasts(site)
		var next []product
		for from, p := range products {
			if p.oldest <= position-width {
				continue
			}
			extend.addProduct(from, site.Constant, len(next))
			next = append(next, p)
			if p.degree == degree {
				continue
			}
			for _, contrast := range contrasts {
				extend.addProduct(from, contrast, len(next))
				next = append(next, product{p.degree + 1, min(p.oldest, position)})
			}
		}
		products = next
		return extend
	})}, nil
}

// contrasts returns the coefficients of Size-1 functions that complete the
// constant to an orthonormal basis under the uniform distribution.
func contrasts(site *Site) [][]float64 {
	if site.categorical() {
		return helmertContrasts(site.Size)
	}
	low, high := site.Basis.Domain()
	gram := basis.Gram(site.Basis)
	gram.ScaleSym(1/(high-low), gram)
	// The constant takes the place of the first function that is a large part of it.
	replaced := 0
	for math.Abs(site.Constant[replaced]) < floats.Norm(site.Constant, math.Inf(1))/3 {
		replaced++
	}
	var done, duals [][]float64
	keep := func(function []float64) {
		dual := make([]float64, site.Size)
		mat.NewVecDense(site.Size, dual).MulVec(gram, mat.NewVecDense(site.Size, function))
		scale := 1 / math.Sqrt(floats.Dot(function, dual))
		floats.Scale(scale, function)
		floats.Scale(scale, dual)
		done, duals = append(done, function), append(duals, dual)
	}
	keep(append([]float64(nil), site.Constant...))
	for j := range site.Size {
		if j == replaced {
			continue
		}
		function := make([]float64, site.Size)
		function[j] = 1
		for i, dual := range duals {
			// Overlaps of rounding size would fill a sparse core.
			if overlap := floats.Dot(function, dual); math.Abs(overlap) > 1e-12*math.Sqrt(gram.At(j, j)) {
				floats.AddScaled(function, -overlap, done[i])
			}
		}
		keep(function)
	}
	return done[1:]
}

// helmertContrasts sets each level against those before it.
func helmertContrasts(levels int) [][]float64 {
	contrasts := make([][]float64, levels-1)
	for i := range contrasts {
		level := float64(i + 1)
		scale := math.Sqrt(float64(levels) / (level * (level + 1)))
		contrasts[i] = make([]float64, i+2)
		floats.AddConst(-scale, contrasts[i])
		contrasts[i][i+1] = level * scale
	}
	return contrasts
}
