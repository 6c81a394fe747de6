package sketching

import (
	"math"

	"github.com/tensorail/tensorail/internal/kernel"
	"gonum.org/v1/gonum/floats"
)

// safeLog bounds the logarithms of the moments that are left at their true scale.
const safeLog = 100

// A core is one of a train's, as (near rank, size, far rank) seen from a side.
type core struct {
	data            []float64
	near, size, far int
}

// mirror returns the core as the other side sees it.
func (c core) mirror() core {
	mirrored := core{make([]float64, len(c.data)), c.far, c.size, c.near}
	kernel.Copy(mirrored.data, c.data, []int{c.far, c.size, c.near}, []int{c.size * c.near, c.near, 1}, []int{1, c.far, c.size * c.far})
	return mirrored
}

// An environment is a position's functions summed against the cores before it. It
// is exp(logScale) times a matrix of functions × rank.
type environment struct {
	matrix
	logScale float64
}

func unitEnvironment() environment { return environment{kernel.RowMajor([]float64{1}, 1, 1), 0} }

// times returns the matrix of the environment times a core: functions × (size·far).
func (e environment) times(c core) matrix {
	return product(e.matrix, kernel.RowMajor(c.data, c.near, c.size*c.far))
}

// absorb returns the environment one site further on.
func (e environment) absorb(s *step, c core) environment {
	next := kernel.RowMajor(make([]float64, s.to*c.far), s.to, c.far)
	s.reduce(next.Data, e.times(c).Data, c.far)
	return environment{next, e.logScale + normalise(next.Data)}
}

// normalise divides values by a power of two near the largest, and returns its
// logarithm, which is -Inf if all are zero.
func normalise(values []float64) float64 {
	largest := floats.Norm(values, math.Inf(1))
	if largest == 0 {
		return math.Inf(-1)
	}
	_, exponent := math.Frexp(largest)
	for i, value := range values {
		values[i] = math.Ldexp(value, -exponent)
	}
	return float64(exponent) * math.Ln2
}

func product(a, b matrix) matrix {
	c := kernel.RowMajor(make([]float64, a.Rows*b.Cols), a.Rows, b.Cols)
	kernel.Gemm(1, a, b, 0, c)
	return c
}

// contract returns the environment of every position, the families one above the
// other, or nil if one of them cannot be contracted.
func (s *stack) contract(cores []core) []environment {
	parts := make([][]environment, len(s.families))
	for i, family := range s.families {
		if parts[i] = family.contract(cores); parts[i] == nil {
			return nil
		}
	}
	joined := []environment{unitEnvironment()}
	for position := 1; position < len(cores); position++ {
		logScale := -math.MaxFloat64
		for _, part := range parts {
			logScale = max(logScale, part[position].logScale)
		}
		var data []float64
		for _, part := range parts {
			data = append(data, part[position].Data...)
			kernel.Scale(math.Exp(part[position].logScale-logScale), data[len(data)-len(part[position].Data):])
		}
		if logScale == -math.MaxFloat64 {
			logScale = math.Inf(-1)
		}
		joined = append(joined, environment{kernel.RowMajor(data, s.sizes[position], cores[position].near), logScale})
	}
	return joined
}
