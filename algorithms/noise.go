package algorithms

import (
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/tensorail/tensorail/tensor"
)

// noiseMargin is how far a singular value must stand above the noise. By Wedin's
// theorem its vectors are then turned by less than a right angle.
const noiseMargin = 2

// clearOfNoise counts the leading singular values of a sketch, up to limit, that
// exceed the spectral norm of its sampling error by noiseMargin, and returns that
// norm at the last value tested. Error along a direction already kept does not blur
// the later ones, and since most of it lies along the first, each is projected out
// in turn.
func clearOfNoise(svd *tensor.SVDFactors[float64], sampled *tensor.Dense[float64], limit int) (rank int, noise float64) {
	columns := sampled.Shape()[2]
	rows := sampled.Len() / columns
	residual := mat.NewDense(rows, columns, sampled.Clone().Data())
	left := mat.NewDense(rows, len(svd.S), svd.U.Data())
	right := mat.NewDense(len(svd.S), columns, svd.V.Data())
	alongLeft, alongRight := mat.NewVecDense(columns, nil), mat.NewVecDense(rows, nil)
	for ; rank < limit; rank++ {
		if noise = spectralNorm(residual); svd.S[rank] <= noiseMargin*noise {
			break
		}
		u, v := left.ColView(rank), right.RowView(rank)
		alongLeft.MulVec(residual.T(), u)
		residual.RankOne(residual, -1, u, alongLeft)
		alongRight.MulVec(residual, v)
		residual.RankOne(residual, -1, alongRight, v)
	}
	return rank, noise
}

// spectralNorm finds the largest singular value by power iteration, to the two
// digits that a noise level deserves.
func spectralNorm(a *mat.Dense) float64 {
	const minSteps, maxSteps, tolerance = 8, 100, 1e-3
	rows, columns := a.Dims()
	image, direction := mat.NewVecDense(rows, nil), mat.NewVecDense(columns, nil)
	// A fixed irregular start is as good as a random one, and repeats.
	start := rand.New(rand.NewPCG(1, 1))
	for i := range rows {
		image.SetVec(i, start.NormFloat64())
	}
	norm := 0.0
	for step := range maxSteps {
		direction.MulVec(a.T(), image)
		length := direction.Norm(2)
		if length < 0x1p-1000 {
			break
		}
		direction.ScaleVec(1/length, direction)
		image.MulVec(a, direction)
		previous := norm
		norm = image.Norm(2)
		if step >= minSteps && norm-previous <= tolerance*norm {
			break
		}
		image.ScaleVec(1/norm, image)
	}
	return norm
}
