package algorithms

import (
	"context"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/tensorail/tensorail/internal/kernel"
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
func clearOfNoise(ctx context.Context, svd *tensor.SVDFactors[float64], sampled *tensor.Dense[float64], limit int) (rank int, noise float64, err error) {
	columns := sampled.Axis(sampled.Order() - 1).Size
	rows := sampled.Len() / columns
	residual := kernel.RowMajor(sampled.Clone().Data(), rows, columns)
	left := kernel.RowMajor(svd.U.Data(), rows, len(svd.S))
	right := kernel.RowMajor(svd.V.Data(), len(svd.S), columns).Transpose()
	for projected := 0; rank < limit; rank++ {
		// A projection only lowers the noise, so what clears the last level needs none.
		if rank > 0 && rank < limit-1 && svd.S[rank] > noiseMargin*noise {
			continue
		}
		if err := ctx.Err(); err != nil {
			return 0, 0, err
		}
		projectOut(residual, left.Slice(0, rows, projected, rank))
		projectOut(residual.Transpose(), right.Slice(0, columns, projected, rank))
		projected = rank
		if noise = spectralNorm(mat.NewDense(rows, columns, residual.Data)); svd.S[rank] <= noiseMargin*noise {
			break
		}
	}
	return rank, noise, nil
}

// projectOut removes from the columns of a their parts along orthonormal directions.
func projectOut(a, directions kernel.Matrix[float64]) {
	if directions.Cols == 0 {
		return
	}
	parts := kernel.RowMajor(make([]float64, directions.Cols*a.Cols), directions.Cols, a.Cols)
	kernel.GemmSerial(1, directions.Transpose(), a, 0, parts)
	kernel.GemmSerial(-1, directions, parts, 1, a)
}

// spectralNorm finds the largest singular value by power iteration, to the two
// digits that a noise level deserves.
func spectralNorm(a *mat.Dense) float64 {
	// The first steps can stall on a lesser vector, and close values converge slowly.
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
