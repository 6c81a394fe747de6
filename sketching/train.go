package sketching

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
	"gonum.org/v1/gonum/mat"
)

// OfTrain returns the moments of a train over the categorical variables x1, x2,
// ..., which may be signed and is not normalised. It works core by core, at any
// length and scale. Only a sketch from [FromFunctions] needs the train enumerated,
// which is an error beyond about four million cells.
func OfTrain(p *tt.Train[float64], sketch Sketch) (*Moments, error) {
	if p == nil {
		return nil, fmt.Errorf("%w: the train is nil", sampling.ErrEmpty)
	}
	names := make([]string, p.Len())
	for site := range names {
		names[site] = "x" + strconv.Itoa(site+1)
	}
	vars, err := numbered(names, p.Sizes())
	if err != nil {
		return nil, err
	}
	return ofCoefficients(p, vars, nil, sketch)
}

// OfDensity is [OfTrain] for the train of a density, as stored, with its variables,
// bases and order. The moments are those that infinitely many samples would give.
func OfDensity(density *sampling.Density, sketch Sketch) (*Moments, error) {
	if density == nil {
		return nil, fmt.Errorf("%w: the density is nil", sampling.ErrEmpty)
	}
	density, err := density.ToTrain(0)
	if err != nil {
		return nil, err
	}
	return ofCoefficients(density.Train(), density.Variables(), density.Order(), sketch)
}

// ofCoefficients sketches the function whose coefficients in the variables' bases
// are a train.
func ofCoefficients(p *tt.Train[float64], vars []sampling.Variable, order []int, sketch Sketch) (*Moments, error) {
	l, err := newLayout(vars, sketch, order)
	if err != nil {
		return nil, err
	}
	count, logScale := p.Len(), p.LogScale()
	coefficients, cores, mirrored := make([]core, count), make([]core, count), make([]core, count)
	for site := range count {
		shape := p.Core(site).Shape()
		coefficients[site] = core{slices.Clone(p.Core(site).Data()), shape[0], shape[1], shape[2]}
		logScale += normalise(coefficients[site].data)
		if cores[site] = coefficients[site]; !l.sites[site].categorical() {
			gram := mat.DenseCopyOf(basis.Gram(l.sites[site].Basis)).RawMatrix()
			cores[site] = cores[site].transform(kernel.RowMajor(gram.Data, gram.Rows, gram.Cols))
		}
		mirrored[count-1-site] = cores[site].mirror()
	}
	lefts, rights := l.left.contract(cores), l.right.contract(mirrored)
	if lefts == nil || rights == nil {
		return enumerate(l, coefficients, logScale)
	}

	m := &Moments{layout: l, means: make([]float64, l.cells())}
	for site, c := range cores {
		left, right := lefts[site], rights[count-1-site]
		phi, bond, _ := l.sums(m.means, site)
		rows := left.Rows * c.size
		kernel.Gemm(1, kernel.RowMajor(left.times(c).Data, rows, c.far), right.Transpose(), 0, kernel.RowMajor(phi, rows, right.Rows))
		// dropped is the logarithm of the factor that the core goes without.
		own, dropped := left.logScale+normalise(phi), 0.0
		scale := own + right.logScale + logScale
		if math.IsInf(scale, -1) {
			clear(phi)
			continue
		}
		if math.Abs(scale) > safeLog {
			dropped = scale
		}
		kernel.Scale(math.Exp(scale-dropped), phi)
		if len(bond) > 0 {
			next := lefts[site+1]
			kernel.Gemm(math.Exp(next.logScale-own+(scale-dropped)), next.matrix, right.Transpose(), 0, kernel.RowMajor(bond, next.Rows, right.Rows))
		}
		if site == count-1 {
			m.logScale = dropped
		}
		if err := m.checkFinite(site); err != nil {
			return nil, err
		}
	}
	return m, nil
}

// transform returns the core with its middle index multiplied by a matrix.
func (c core) transform(by matrix) core {
	result := core{near: c.near, size: by.Rows, far: c.far}
	for slice := range slices.Chunk(c.data, c.size*c.far) {
		result.data = append(result.data, product(by, kernel.RowMajor(slice, c.size, c.far)).Data...)
	}
	return result
}

// enumerate sketches a train at every combination of levels and quadrature nodes.
func enumerate(l *layout, coefficients []core, logScale float64) (*Moments, error) {
	const maxPoints = 1 << 22
	nodes, cores, points := make([][]float64, len(l.sites)), slices.Clone(coefficients), 1
	for k, site := range l.sites {
		var weights []float64
		nodes[k], weights = basis.Quadrature(site.Basis, math.Inf(-1), math.Inf(1))
		if points *= len(weights); points > maxPoints {
			return nil, fmt.Errorf("%w: a sketch given by its functions must visit every cell of a train, and this one has more than %d; give the sketch by its cores, or use samples", tensor.ErrTooLarge, maxPoints)
		}
		if !site.categorical() {
			values := make([]float64, site.Size*len(weights))
			site.Basis.Eval(values, nodes[k])
			for i := range values {
				values[i] *= weights[i%len(weights)]
			}
			cores[k] = cores[k].transform(kernel.RowMajor(values, site.Size, len(weights)).Transpose())
		}
	}
	factor := 1.0
	if math.Abs(logScale) <= safeLog || math.IsInf(logScale, -1) {
		factor, logScale = math.Exp(logScale), 0
	}
	return ofPoints(l, logScale, func(yield func([]float64, float64) bool) {
		row := make([]float64, len(cores))
		var visit func(site int, prefix []float64) bool
		visit = func(site int, prefix []float64) bool {
			if site == len(cores) {
				return yield(row, prefix[0])
			}
			c := cores[site]
			longer := environment{matrix: kernel.RowMajor(prefix, 1, c.near)}.times(c).Data
			for i, node := range nodes[site] {
				if row[l.order[site]] = node; !visit(site+1, longer[i*c.far:][:c.far]) {
					return false
				}
			}
			return true
		}
		visit(0, []float64{factor})
	})
}
