package sketching

import (
	"sync"

	"github.com/tensorail/tensorail/internal/engine"
	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/tensor"
)

// A step is a core of a sketch. It makes each of to functions a sum of products
// of one of from functions and one basis function of a site.
type step struct {
	from, to int
	terms    [][]term  // for each basis function
	dense    []float64 // (from, basis function, to), where most terms are present
}

type term struct {
	from, to int32
	value    float64
}

func newStep(from, size, to int) *step {
	return &step{from: from, to: to, terms: make([][]term, size)}
}

func (s *step) add(from, function, to int, value float64) {
	if value != 0 {
		s.terms[function] = append(s.terms[function], term{int32(from), int32(to), value})
	}
}

// addProduct adds to function to the product of function from and the
// combination of basis functions with the given coefficients.
func (s *step) addProduct(from int, coefficients []float64, to int) {
	for function, value := range coefficients {
		s.add(from, function, to, value)
	}
}

// finish prepares a step whose terms are all added.
func (s *step) finish() *step {
	count, size := 0, len(s.terms)
	for _, terms := range s.terms {
		count += len(terms)
	}
	// A matrix product wins unless the matrices are tiny, or three quarters zeros.
	if s.from*s.to < 32 || 4*count < s.from*size*s.to {
		return s
	}
	s.dense = make([]float64, s.from*size*s.to)
	for function, terms := range s.terms {
		for _, t := range terms {
			s.dense[(int(t.from)*size+function)*s.to+int(t.to)] += t.value
		}
	}
	return s
}

// apply stores in dst (rows × to) the step applied to src (rows × from).
func (s *step) apply(dst, src matrix, rows *batch, site int, work *workspace) {
	features := rows.features[site]
	switch {
	case s.dense != nil && features.Data == nil:
		s.applyByLevel(dst, src, rows, site, work)
	case s.dense != nil:
		products := work.product.matrix(rows.len(), len(s.terms)*s.to)
		kernel.GemmSerial(1, src, kernel.RowMajor(s.dense, s.from, products.Cols), 0, products)
		for row := range rows.len() {
			out, in := dst.Row(row), products.Row(row)
			clear(out)
			for function, feature := range features.Row(row) {
				for to, value := range in[function*s.to:][:len(out)] {
					out[to] += feature * value
				}
			}
		}
	default:
		for row := range rows.len() {
			out, in := dst.Row(row), src.Row(row)
			clear(out)
			if features.Data == nil {
				addTerms(out, in, s.terms[rows.level(row, site)], 1)
				continue
			}
			for function, feature := range features.Row(row) {
				if feature != 0 {
					addTerms(out, in, s.terms[function], feature)
				}
			}
		}
	}
}

func addTerms(out, in []float64, terms []term, feature float64) {
	for _, t := range terms {
		out[t.to] += feature * t.value * in[t.from]
	}
}

// applyByLevel multiplies the rows that share a level by that level's slice.
func (s *step) applyByLevel(dst, src matrix, rows *batch, site int, work *workspace) {
	size := len(s.terms)
	wide := kernel.RowMajor(s.dense, s.from, size*s.to)
	for level, group := range work.byLevel(rows, site, size) {
		in, out := work.left.matrix(len(group), s.from), work.right.matrix(len(group), s.to)
		for i, row := range group {
			copy(in.Row(i), src.Row(row))
		}
		kernel.GemmSerial(1, in, wide.Slice(0, s.from, level*s.to, (level+1)*s.to), 0, out)
		for i, row := range group {
			copy(dst.Row(row), out.Row(i))
		}
	}
}

// appendEntries appends the terms as entries of a sparse tensor, in which the
// step's functions start at from and to.
func (s *step) appendEntries(indices []int, values []float64, from, to int) ([]int, []float64) {
	for function, terms := range s.terms {
		for _, t := range terms {
			indices, values = append(indices, from+int(t.from), function, to+int(t.to)), append(values, t.value)
		}
	}
	return indices, values
}

// denseIfSmall returns the row-major array of a step's entries, or nil if that is so
// large and so empty that sorting the entries into a sparse tensor is quicker.
func denseIfSmall(indices []int, values []float64, from, size, to int) []float64 {
	const cells, cellsPerEntry = 1 << 12, 8
	if float64(from)*float64(size)*float64(to) > float64(max(cells, cellsPerEntry*len(values))) {
		return nil
	}
	data := make([]float64, from*size*to)
	for i, value := range values {
		data[(indices[3*i]*size+indices[3*i+1])*to+indices[3*i+2]] += value
	}
	return data
}

// pass returns the message beyond a core, given the one before it.
func (s *step) pass(before, core scaled) scaled {
	axes := []tensor.Axis{tensor.Dim("from", s.from), tensor.Dim("site", len(s.terms)), tensor.Dim("to", s.to)}
	indices, values := s.appendEntries(nil, nil, 0, 0)
	if data := denseIfSmall(indices, values, s.from, len(s.terms), s.to); data != nil {
		return engine.Product([]string{"to", "far"}, before, core, engine.New(data, axes...)).Relabel("from", "near")
	}
	opened := engine.Product([]string{"from", "site", "far"}, before, core)
	if opened.Err() != nil {
		return opened
	}
	return engine.SparseProduct([]tensor.Axis{axes[2], opened.Axes()[2]}, opened, indices, values, axes...).Relabel("from", "near")
}

// A chain is a recursive family: steps[p] leads from position p to the next.
type chain struct {
	side side
	extent
	// steps are built on first use, after the sizes have passed for memory.
	steps func() []*step
}

func newChain(side side, sizes []int, width int, build func(position int) *step) *chain {
	return &chain{side, extent{sizes, side.reach(width)}, sync.OnceValue(func() []*step {
		steps := make([]*step, side.len()-1)
		for position := range steps {
			steps[position] = build(position).finish()
		}
		return steps
	})}
}

func (c *chain) eval(dst []matrix, rows *batch, work *workspace) error {
	for position, step := range c.steps() {
		step.apply(dst[position+1], dst[position], rows, c.side.site(position), work)
	}
	return nil
}

func (c *chain) messages(cores []scaled) func(position int) scaled {
	start := engine.Ones[float64](tensor.Dim("from", 1), tensor.Dim("near", 1))
	cache := engine.NewCache(engine.Path(len(cores)), func(edge engine.Edge, incoming []scaled) scaled {
		if edge.From == 0 {
			incoming = []scaled{start}
		}
		return c.steps()[edge.From].pass(incoming[0], cores[edge.From])
	})
	return func(position int) scaled {
		if position == 0 {
			return start
		}
		return cache.Message(position-1, position)
	}
}
