package solve

import (
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
	"github.com/tensorail/tensorail/tt/ops"
)

// chain lists the pairs of neighbours.
func chain(sites int) (pairs [][2]int) {
	for i := range sites - 1 {
		pairs = append(pairs, [2]int{i, i + 1})
	}
	return pairs
}

// spins returns the sum over some pairs of XX + YY + anisotropy·ZZ, for spins 1/2.
func spins[T tensor.Scalar](sites int, pairs [][2]int, anisotropy T) *tt.Operator[T] {
	spin := ops.Spin(2)
	h := ops.NewSum[T](spin.Repeat(sites))
	for _, pair := range pairs {
		h.Add(1, spin.X.On(pair[0]), spin.X.On(pair[1]))
		h.Add(1, spin.Y.On(pair[0]), spin.Y.On(pair[1]))
		h.Add(anisotropy, spin.Z.On(pair[0]), spin.Z.On(pair[1]))
	}
	return must(h.Operator())
}

// neel returns the product state whose even sites are up.
func neel[T tensor.Scalar](sites int) *tt.Train[T] {
	vectors := make([][]T, sites)
	for site := range vectors {
		vectors[site] = make([]T, 2)
		vectors[site][site%2] = 1
	}
	return must(tt.RankOne(vectors...))
}

// diffusion returns minus the Laplacian on the inner points of the unit cube, plus
// drift times the central derivative along each axis.
func diffusion(dimensions, points int, drift float64) *tt.Operator[float64] {
	step := 1 / float64(points+1)
	line := ops.MatrixOf(must(tensor.FromFunc(func(index []int) float64 {
		return map[int]float64{-1: -1 - drift*step/2, 0: 2, 1: -1 + drift*step/2}[index[1]-index[0]] / step / step
	}, tensor.Dim("row", points), tensor.Dim("column", points))))
	a := ops.NewSum[float64](ops.Site{Size: points}.Repeat(dimensions))
	for axis := range dimensions {
		a.Add(1, line.On(axis))
	}
	return must(a.Operator())
}
