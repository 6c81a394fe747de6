package sketching

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"sync"

	"github.com/tensorail/tensorail/internal/memory"
	"gonum.org/v1/gonum/floats"
)

// RandomTrain is the sketch whose cores have Gaussian entries. It assumes
// nothing of the density: with probability 1 it recovers any whose ranks are
// below Size.
//
// One function of each bond is the constant 1, and the others forget far
// variables gradually. Without that, the signal in a product of random cores
// would fade exponentially along the chain.
type RandomTrain struct {
	// Size is the number of functions on each side of a bond. Zero means 16.
	Size int
	// Seed picks the cores. It is a number, not a source, so that every shard
	// can draw the same ones.
	Seed uint64
}

// defaultRandomSize leaves room above the ranks that samples usually support.
const defaultRandomSize = 16

// retained is the share of its variance that a random train carries past a site:
// as much as each new variable brings, so that neither drowns the other.
const retained = 0.5

func (RandomTrain) recursive() {}

func (r RandomTrain) describe() description {
	return description{Kind: randomTrainKind, Size: cmp.Or(r.Size, defaultRandomSize), Seed: r.Seed}
}

func (r RandomTrain) families(side side) ([]family, error) {
	if r.Size < 0 {
		return nil, fmt.Errorf("%w: RandomTrain%+v has a negative size", ErrSketch, r)
	}
	size := r.describe().Size
	if err := checkRandom(side, size, size); err != nil {
		return nil, err
	}
	sizes := uniformSizes(side.len(), size)
	return []family{newChain(side, sizes, side.len(), func(position int) *step {
		site, random := side.at(position), newRandom(r.Seed, side, position)
		mean, peak := squaredLength(site)
		core := newStep(sizes[position], site.Size, size)
		core.addProduct(0, site.Constant, 0)
		for from := range core.from {
			// Scaling by the peak keeps every row's functions from growing.
			deviation := math.Sqrt(retained / (peak * float64(size)))
			if from == 0 {
				deviation = math.Sqrt((1 - retained) / mean)
			}
			for function := range site.Size {
				for to := 1; to < size; to++ {
					core.add(from, function, to, deviation*random.NormFloat64())
				}
			}
		}
		return core
	})}, nil
}

// Gaussian is a sketch for TT-S. Each function is a product, over the variables
// next to a bond, of Gaussian combinations of their basis functions. Every bond
// draws its own, so the sketch is not recursive. With probability 1 it recovers
// what Markov{Order: Width} does, if the ranks are at most Size.
type Gaussian struct {
	// Size is the number of functions on each side of a bond. Zero means 16.
	Size int
	// Width is the number of variables on each side. Zero means 2. Time and
	// sampling noise grow with it.
	Width int
	// Seed picks the functions. It is a number, not a source, so that every shard can draw
	// the same ones.
	Seed uint64
}

func (g Gaussian) describe() description {
	return description{Kind: gaussianKind, Size: cmp.Or(g.Size, defaultRandomSize), Width: cmp.Or(g.Width, 2), Seed: g.Seed}
}

func (g Gaussian) families(side side) ([]family, error) {
	if min(g.Size, g.Width) < 0 {
		return nil, fmt.Errorf("%w: Gaussian%+v has a negative setting", ErrSketch, g)
	}
	size, width := g.describe().Size, min(g.describe().Width, side.len())
	if err := checkRandom(side, size, width); err != nil {
		return nil, err
	}
	return []family{&products{side, extent{uniformSizes(side.len(), size), width}, sync.OnceValue(func() [][]*step {
		deviations := make([]float64, side.len())
		factors := make([][]*step, side.len())
		for position := 1; position < side.len(); position++ {
			mean, _ := squaredLength(side.at(position - 1))
			deviations[position-1] = 1 / math.Sqrt(mean)
			random, from := newRandom(g.Seed, side, position), 1
			for earlier := max(0, position-width); earlier < position; earlier++ {
				factor := newStep(from, side.at(earlier).Size, size)
				for function := range factor.terms {
					for to := range size {
						factor.add(to%from, function, to, deviations[earlier]*random.NormFloat64())
					}
				}
				factors[position], from = append(factors[position], factor.finish()), size
			}
		}
		return factors
	})}}, nil
}

// products is a family with a short chain of its own for each position.
type products struct {
	side side
	extent
	factors func() [][]*step // for each position, one for each in its window
}

func (p *products) eval(dst []matrix, rows *batch, work *workspace) error {
	for position, factors := range p.factors() {
		in := dst[0]
		for i, factor := range factors {
			out := dst[position]
			if remaining := len(factors) - 1 - i; remaining%2 == 1 {
				out = work.partial.matrix(rows.len(), p.sizes[position])
			}
			factor.apply(out, in, rows, p.side.site(position-len(factors)+i), work)
			in = out
		}
	}
	return nil
}

func (p *products) messages(cores []scaled) func(position int) scaled {
	marginals := newChain(p.side, uniformSizes(p.side.len(), 1), 0, func(position int) *step {
		ignore := newStep(1, p.side.at(position).Size, 1)
		ignore.addProduct(0, p.side.at(position).Constant, 0)
		return ignore
	}).messages(cores)
	return func(position int) scaled {
		factors := p.factors()[position]
		first := position - len(factors)
		message := marginals(first)
		for i, factor := range factors {
			message = factor.pass(message, cores[first+i])
		}
		return message
	}
}

// checkRandom refuses a random sketch with size × copies numbers for each basis
// function if they do not fit in memory.
func checkRandom(side side, size, copies int) error {
	const bytesPerTerm = 24 // a term and its dense copy
	functions := 0.0
	for position := range side.len() - 1 {
		functions += float64(side.at(position).Size)
	}
	if err := memory.Check(bytesPerTerm * functions * float64(size) * float64(copies)); err != nil {
		return fmt.Errorf("random sketch of size %d: %w", size, err)
	}
	return nil
}

// newRandom returns the random numbers of one position. Parts that are saved
// name only the seed, so these streams may never change.
func newRandom(seed uint64, side side, position int) *rand.Rand {
	stream := uint64(position) << 1
	if side.mirrored {
		stream++
	}
	return rand.New(rand.NewPCG(mix(seed), mix(stream)))
}

// squaredLength returns the mean and the peak of Σ_j φ_j(x)² over a site's domain.
func squaredLength(site *Site) (mean, peak float64) {
	if site.categorical() {
		return 1, 1
	}
	const count = 129 // several points for each wave of the largest usual basis
	low, high := site.Basis.Domain()
	points, values := floats.Span(make([]float64, count), low, high), make([]float64, count*site.Size)
	points[count-1] = high
	site.Basis.Eval(values, points)
	squares := make([]float64, count)
	for i, value := range values {
		squares[i%count] += value * value
	}
	return floats.Sum(squares) / count, floats.Max(squares)
}
