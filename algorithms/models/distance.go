package models

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/contract"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

// L2Error is the distance of an estimate from the truth, relative to the truth's
// L2 norm. The squares of the two parts sum to that of the total.
type L2Error struct {
	// Total is the paper's err_t.
	Total float64
	// Approximation, err_a, is the distance of the truth from its projection on the
	// estimate's bases or levels. It is resolved down to about 1e-7.
	Approximation float64
	// Estimation, err_e, is the distance of the estimate from that projection.
	Estimation float64
}

// Distance measures an estimate's train as it stands: neither clipped nor
// normalised. Variables are matched by column and levels by name; bases and
// intervals may differ from the model's. So may the chain order, but the cost then
// grows exponentially with the disorder, and the result is resolved to about 1e-7.
func (m *Model) Distance(estimate *sampling.Density) (L2Error, error) {
	if estimate == nil {
		return L2Error{}, fmt.Errorf("%w: the estimate is nil", sampling.ErrEmpty)
	}
	estimate, err := estimate.ToTrain(0)
	if err != nil {
		return L2Error{}, err
	}
	truths, guesses := m.density.Variables(), estimate.Variables()
	if len(truths) != len(guesses) {
		return L2Error{}, fmt.Errorf("%w: the model has %d variables and the estimate %d", tensor.ErrShape, len(truths), len(guesses))
	}
	// Each column gets orthonormal coordinates for what the estimate can express.
	ownMaps, truthMaps, guessMaps := make([]mat.Matrix, len(truths)), make([]mat.Matrix, len(truths)), make([]mat.Matrix, len(truths))
	lossless := true
	for column, truth := range truths {
		guess := guesses[column]
		if truth.IsCategorical() != guess.IsCategorical() {
			return L2Error{}, fmt.Errorf("%w: %q is categorical in only one of the model and the estimate", tensor.ErrShape, truth.Name)
		}
		ownMaps[column], guessMaps[column] = orthonormal(truth), orthonormal(guess)
		var projection mat.Dense
		if err := projection.Solve(guessMaps[column].T(), overlaps(guess, truth)); err != nil {
			return L2Error{}, fmt.Errorf("the basis of %q: %w", guess.Name, err)
		}
		truthMaps[column] = &projection
		lossless = lossless && truth.IsCategorical() && int(mat.Sum(&projection)) == truth.Size()
	}
	whole, err := mapSites(m.density, ownMaps)
	if err != nil {
		return L2Error{}, err
	}
	projected, err := mapSites(m.density, truthMaps)
	if err != nil {
		return L2Error{}, err
	}
	guessed, err := mapSites(estimate, guessMaps)
	if err != nil {
		return L2Error{}, err
	}
	var found L2Error
	logShare := projected.LogNorm() - whole.LogNorm()
	if !lossless {
		found.Approximation = math.Sqrt(max(0, -math.Expm1(2*logShare)))
	}
	if slices.Equal(m.density.Order(), estimate.Order()) && !math.IsInf(logShare, -1) {
		found.Estimation, err = tt.RelativeDistance(guessed, projected)
		found.Estimation *= math.Exp(logShare)
	} else {
		var cosine float64
		cosine, err = cosineAcrossOrders(projected, guessed, m.density.Order(), estimate.Order())
		a, b := math.Exp(logShare), math.Exp(guessed.LogNorm()-whole.LogNorm())
		found.Estimation = math.Sqrt(max(0, a*a+b*(b-2*a*cosine)))
	}
	found.Total = math.Hypot(found.Approximation, found.Estimation)
	return found, err
}

// orthonormal returns the matrix that takes a variable's coefficients to
// orthonormal coordinates: the Cholesky factor of its Gram matrix.
func orthonormal(variable sampling.Variable) mat.Matrix {
	if variable.IsCategorical() {
		return mat.NewDiagDense(variable.Size(), slices.Repeat([]float64{1}, variable.Size()))
	}
	var gram mat.Cholesky
	if !gram.Factorize(basis.Gram(variable.Basis)) {
		// Dependent functions show up as a singular system.
		return mat.NewDense(variable.Size(), variable.Size(), nil)
	}
	return gram.RawU()
}

// overlaps returns the integrals of each function of a times each of b.
func overlaps(a, b sampling.Variable) *mat.Dense {
	products := mat.NewDense(a.Size(), b.Size(), nil)
	if a.IsCategorical() {
		for i, level := range a.Levels {
			if j := slices.Index(b.Levels, level); j >= 0 {
				products.Set(i, j, 1)
			}
		}
		return products
	}
	// On each smooth piece of one basis, the rule of the other is exact if it is the finer.
	coarse, fine := a.Basis, b.Basis
	if coarse.Size() > fine.Size() {
		coarse, fine = fine, coarse
	}
	breaks := basis.Breaks(coarse)
	var nodes, weights []float64
	for i, end := range breaks[1:] {
		pieceNodes, pieceWeights := basis.Quadrature(fine, breaks[i], end)
		nodes, weights = append(nodes, pieceNodes...), append(weights, pieceWeights...)
	}
	if len(nodes) == 0 {
		return products
	}
	left, right := mat.NewDense(a.Size(), len(nodes), nil), mat.NewDense(b.Size(), len(nodes), nil)
	a.Basis.Eval(left.RawMatrix().Data, nodes)
	b.Basis.Eval(right.RawMatrix().Data, nodes)
	for j := range a.Size() {
		floats.Mul(left.RawRowView(j), weights)
	}
	products.Mul(left, right.T())
	return products
}

// mapSites applies each column's matrix to its site of the density's train.
func mapSites(density *sampling.Density, maps []mat.Matrix) (*tt.Train[float64], error) {
	cores := coresOf(density.Train())
	for site, column := range density.Order() {
		rows, columns := maps[column].Dims()
		matrix, err := tensor.FromSlice(mat.DenseCopyOf(maps[column]).RawMatrix().Data, tensor.Dim("new", rows), tensor.Dim("site", columns))
		if err != nil {
			return nil, err
		}
		if cores[site], err = contract.Einsum("ij,ajb->aib", matrix, cores[site]); err != nil {
			return nil, err
		}
	}
	return tt.New(cores, density.Train().LogScale())
}

// cosineAcrossOrders returns the cosine of the angle between two trains whose
// sites stand for the columns in different orders, by contracting them as one network.
func cosineAcrossOrders(a, b *tt.Train[float64], orderA, orderB []int) (float64, error) {
	var network []tensor.Tensor[float64]
	for side, train := range []*tt.Train[float64]{a, b} {
		logNorm := train.LogNorm()
		if math.IsInf(logNorm, -1) {
			return 0, nil
		}
		// Orthogonal cores keep every partial contraction near unit size.
		train, err := train.Orthogonalise(0)
		if err != nil {
			return 0, err
		}
		for site, column := range [][]int{orderA, orderB}[side] {
			core, err := train.Core(site).Relabel(fmt.Sprint(side, ":", site), fmt.Sprint("x", column), fmt.Sprint(side, ":", site+1))
			if err != nil {
				return 0, err
			}
			if site == 0 {
				core = core.Clone()
				floats.Scale(math.Exp(train.LogScale()-logNorm), core.Data())
			}
			network = append(network, core)
		}
	}
	product, err := contract.Product(network...)
	if err != nil {
		return 0, fmt.Errorf("comparing trains in different orders: %w", err)
	}
	return product.Sum(), nil
}
