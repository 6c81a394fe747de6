package models

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/contract"
	"github.com/tensorail/tensorail/internal/piecewise"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

// L2Error is the distance of an estimate from the truth, relative to the truth's
// L2 norm. The squares of the two parts sum to that of the total.
type L2Error struct {
	// Total, the paper's err_t, is |estimate - truth| / |truth|.
	Total float64
	// Approximation, err_a, is the distance of the truth from its projection on the
	// estimate's bases or levels. It is resolved down to about 1e-7.
	Approximation float64
	// Estimation, err_e, is the distance of the estimate from that projection.
	Estimation float64
}

// Distance measures an estimate's model as it stands: neither clipped nor
// normalised. Variables are matched by column and levels by name; bases and
// intervals may differ from the model's. So may the chain order or the shape, but the cost
// then grows exponentially with the disorder, and the result is resolved to about 1e-7.
func (m *Model) Distance(estimate *sampling.Density) (L2Error, error) {
	if estimate == nil {
		return L2Error{}, fmt.Errorf("%w: the estimate is nil", sampling.ErrEmpty)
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
	measure := measureNetworks
	if m.density.Train() != nil && estimate.Train() != nil && slices.Equal(m.density.Order(), estimate.Order()) {
		measure = measureTrains
	}
	logShare, estimation, err := measure(mapped{m.density, ownMaps}, mapped{m.density, truthMaps}, mapped{estimate, guessMaps})
	found := L2Error{Estimation: estimation}
	if !lossless {
		found.Approximation = math.Sqrt(max(0, -math.Expm1(2*logShare)))
	}
	found.Total = math.Hypot(found.Approximation, found.Estimation)
	return found, err
}

// mapped is a density's model with a matrix applied to each column.
type mapped struct {
	density *sampling.Density
	maps    []mat.Matrix
}

// measureTrains returns the logarithm of the projection's norm, and its distance from the
// guess, both relative to the norm of the whole. They are trains in one order.
func measureTrains(whole, projected, guessed mapped) (logShare, distance float64, err error) {
	var trains [3]*tt.Train[float64]
	for i, function := range []mapped{whole, projected, guessed} {
		if trains[i], err = mapSites(function.density, function.maps); err != nil {
			return 0, 0, err
		}
	}
	if logShare = trains[1].LogNorm() - trains[0].LogNorm(); math.IsInf(logShare, -1) {
		return logShare, math.Exp(trains[2].LogNorm() - trains[0].LogNorm()), nil
	}
	distance, err = tt.RelativeDistance(trains[2], trains[1])
	return logShare, distance * math.Exp(logShare), err
}

// measureNetworks is measureTrains for any shapes, by inner products.
func measureNetworks(whole, projected, guessed mapped) (logShare, distance float64, err error) {
	var products [4]scale.Number[float64]
	for i, pair := range [][2]mapped{{whole, whole}, {projected, projected}, {projected, guessed}, {guessed, guessed}} {
		if products[i], err = inner(pair[0], pair[1]); err != nil {
			return 0, 0, fmt.Errorf("comparing models of different shapes or orders: %w", err)
		}
	}
	relative := func(i int) float64 { return products[i].Over(products[0]).Value() }
	return math.Log(relative(1)) / 2, math.Sqrt(max(0, relative(1)-2*relative(2)+relative(3))), nil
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
	coarse, ours := piecewise.Parts(a.Basis)
	fine, theirs := piecewise.Parts(b.Basis)
	first, second := coarse, fine
	for i, point := range ours {
		if j := slices.Index(theirs, point); j >= 0 {
			products.Set(first.Size()+i, second.Size()+j, 1)
		}
	}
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
	left, right := mat.NewDense(first.Size(), len(nodes), nil), mat.NewDense(second.Size(), len(nodes), nil)
	first.Eval(left.RawMatrix().Data, nodes)
	second.Eval(right.RawMatrix().Data, nodes)
	for j := range first.Size() {
		floats.Mul(left.RawRowView(j), weights)
	}
	products.Slice(0, first.Size(), 0, second.Size()).(*mat.Dense).Mul(left, right.T())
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

// inner returns the inner product of two models, contracting each pair of terms as one network.
func inner(a, b mapped) (sum scale.Number[float64], err error) {
	var metrics []tensor.Tensor[float64]
	ours, theirs := a.density.Variables(), b.density.Variables()
	for column := range a.maps {
		var product mat.Dense
		product.Mul(a.maps[column].T(), b.maps[column])
		metric, err := tensor.FromMatrix(&product, "a:"+ours[column].Name, "b:"+theirs[column].Name)
		if err != nil {
			return sum, err
		}
		metrics = append(metrics, metric)
	}
	seconds := b.density.Terms()
	for _, first := range a.density.Terms() {
		for _, second := range seconds {
			total, err := contractAll(slices.Concat(prefixed("a:", first), metrics, prefixed("b:", second)))
			if err != nil {
				return sum, err
			}
			factor := scale.NumberOf(scale.Factor{Log: first.LogScale + second.LogScale + total.LogScale}.Split())
			sum = sum.Plus(factor.Times(scale.NumberOf(total.Tensor.Sum(), 0)))
		}
	}
	return sum, nil
}

// prefixed returns a term's factors with a prefix on every label.
func prefixed(prefix string, term sampling.Term) (factors []tensor.Tensor[float64]) {
	for _, factor := range term.Factors {
		labels := factor.Labels()
		for i := range labels {
			labels[i] = prefix + labels[i]
		}
		renamed, _ := factor.Relabel(labels...) // they are as distinct as before
		factors = append(factors, renamed)
	}
	return factors
}

// contractAll sums the product of factors over every label.
func contractAll(factors []tensor.Tensor[float64]) (none contract.Scaled[float64], err error) {
	axes := make([][]tensor.Axis, len(factors))
	for i, factor := range factors {
		axes[i] = factor.Axes()
	}
	network, err := contract.NewNetwork([]string{}, axes...)
	if err != nil {
		return none, err
	}
	plan, err := contract.NewPlan[float64](context.Background(), network, contract.Options{})
	if err != nil {
		return none, err
	}
	return plan.RunScaled(context.Background(), factors...)
}
