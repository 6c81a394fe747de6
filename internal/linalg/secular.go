package linalg

import (
	"context"
	"fmt"
	"math"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/parallel"
)

// A secular equation is 1 + Σ weights[i]²/(p[i] - λ) = 0. With the diagonal as its
// poles p, its roots are the eigenvalues of a diagonal matrix plus w wᵀ. With the
// squares as poles, they are the squared singular values of a diagonal matrix whose
// first row is w. Root j lies between poles j and j+1.
type secular struct {
	squared  bool
	diagonal []float64 // strictly increasing
	weights  []float64 // none is zero
	// A root is held as its offset from the nearer pole, which keeps its distance
	// to every pole accurate, however close they are.
	origins []int
	offsets []float64
}

// gap returns pole i minus pole j.
func (s *secular) gap(i, j int) float64 {
	if s.squared {
		return (s.diagonal[i] - s.diagonal[j]) * (s.diagonal[i] + s.diagonal[j])
	}
	return s.diagonal[i] - s.diagonal[j]
}

// value returns the eigenvalue or singular value of root j.
func (s *secular) value(j int) float64 {
	origin := s.diagonal[s.origins[j]]
	if s.squared {
		return math.Sqrt(origin*origin + s.offsets[j])
	}
	return origin + s.offsets[j]
}

// solve finds all roots. It then replaces the weights with those for which the
// rounded roots are exact, as Gu and Eisenstat do, so that the vectors come out
// orthogonal.
func (s *secular) solve() error {
	count := len(s.diagonal)
	s.origins, s.offsets = make([]int, count), make([]float64, count)
	squares, total := make([]float64, count), 0.0
	for i, weight := range s.weights {
		squares[i] = weight * weight
		total += squares[i]
	}
	err := inRanges(count, func(from, to int) error {
		gaps := make([]float64, count)
		for j := from; j < to; j++ {
			if !s.findRoot(j, squares, total, gaps) {
				return fmt.Errorf("%w: root %d of a secular equation of size %d", ErrNoConvergence, j+1, count)
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	return inRanges(count, func(from, to int) error {
		for i := from; i < to; i++ {
			square := s.offsets[i] - s.gap(i, s.origins[i])
			for j, origin := range s.origins {
				if j != i {
					square *= (s.offsets[j] - s.gap(i, origin)) / s.gap(j, i)
				}
			}
			s.weights[i] = math.Copysign(math.Sqrt(square), s.weights[i])
		}
		return nil
	})
}

// maxRootSteps is far above the three or four that a root takes, and above the
// hundred in which the slowest would halve its way down to the least offset.
const maxRootSteps = 400

// findRoot reports whether it found root j. The weights' squares sum to total, and
// gaps is scratch.
func (s *secular) findRoot(j int, squares []float64, total float64, gaps []float64) bool {
	const (
		// Each step squares the relative error, so one this short leaves only rounding.
		lastStep = 0x1p-28
		rounding = 0x1p-51
	)
	measureFrom := func(origin int) {
		s.origins[j] = origin
		for i := range gaps {
			gaps[i] = s.gap(i, origin)
		}
	}
	measureFrom(j)
	isLast := j == len(gaps)-1
	low, high, offset := 0.0, total, total
	if !isLast {
		high, offset = gaps[j+1], gaps[j+1]/2
	}
	for step := range maxRootSteps {
		below, belowSlope := poleSums(squares[:j+1], gaps[:j+1], offset)
		above, aboveSlope := poleSums(squares[j+1:], gaps[j+1:], offset)
		residual := 1 + below + above
		if s.offsets[j] = offset; math.Abs(residual) <= rounding*(1-below+above) || high-low <= rounding*math.Abs(offset) {
			return true
		}
		if step == 0 && !isLast && residual < 0 {
			measureFrom(j + 1)
			high, offset = 0, -offset
		}
		if residual < 0 {
			low = offset
		} else {
			high = offset
		}
		// Each side's sum is replaced by one term at its nearest pole, with the same slope.
		toLower := gaps[j] - offset
		constant, lower := residual-toLower*belowSlope, toLower*toLower*belowSlope
		next := lower / constant
		if !isLast {
			toUpper, width := gaps[j+1]-offset, gaps[j+1]-gaps[j]
			constant, upper := constant-toUpper*aboveSlope, toUpper*toUpper*aboveSlope
			if s.origins[j] == j {
				next = rootBetween(constant, lower, upper, width)
			} else {
				next = -rootBetween(-constant, upper, lower, width)
			}
		}
		switch {
		case math.Abs(next-offset) <= lastStep*math.Abs(offset):
			s.offsets[j] = next
			return true
		case low < next && next < high:
			offset = next
		default:
			offset = (low + high) / 2
		}
	}
	return false
}

// poleSums returns Σ squares[i]/(gaps[i] - offset), and its derivative by offset.
func poleSums(squares, gaps []float64, offset float64) (sum, slope float64) {
	for i, gap := range gaps[:len(squares)] {
		reciprocal := 1 / (gap - offset)
		term := squares[i] * reciprocal
		sum, slope = sum+term, slope+term*reciprocal
	}
	return sum, slope
}

// rootBetween solves constant - near/x + far/(width - x) = 0 between 0 and width.
func rootBetween(constant, near, far, width float64) float64 {
	linear := constant*width + near + far
	root := math.Sqrt(math.Abs(linear*linear - 4*constant*near*width))
	if linear > 0 {
		return 2 * near * width / (linear + root)
	}
	return (linear - root) / (2 * constant)
}

// vector sets dst to the unit eigenvector, or singular vector, of root j.
func (s *secular) vector(dst []float64, j int, which side) {
	origin, offset := s.origins[j], s.offsets[j]
	for i, weight := range s.weights {
		dst[i] = weight / (s.gap(i, origin) - offset)
	}
	if s.squared && which == left {
		for i, value := range s.diagonal {
			dst[i] *= value
		}
		dst[0] = -1
	}
	kernel.Scale(1/Norm(dst), dst)
}

// inRanges shares count roots among the cores.
func inRanges(count int, run func(from, to int) error) error {
	// So many roots of an equation at least twice as large repay waking a thread.
	const share = 64
	if count < 2*share {
		return run(0, count)
	}
	return parallel.For(context.Background(), (count+share-1)/share, func(_, task int) error {
		return run(task*share, min((task+1)*share, count))
	})
}
