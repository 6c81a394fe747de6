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
	dense    []float64 // (basis function, from, to), unless the terms are few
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
	// A term costs about as much as this many cells of a matrix product.
	const cellsPerTerm = 24
	if cellsPerTerm*count < s.from*size*s.to {
		return s
	}
	s.dense = kernel.MakeAligned(size * s.from * s.to)
	for function, terms := range s.terms {
		for _, t := range terms {
			s.dense[(function*s.from+int(t.from))*s.to+int(t.to)] += t.value
		}
	}
	return s
}

// apply stores in dst (rows × to) the step applied to src (rows × from).
func (s *step) apply(dst, src matrix, rows *batch, site int, work *workspace) {
	basis := &rows.bases[site]
	// A row has one level, whose product can overwrite it.
	adding := s.dense == nil || basis.values != nil
	for row := 0; adding && row < rows.len(); row++ {
		clear(dst.Row(row))
	}
	for _, on := range basis.supports {
		if s.dense == nil {
			on.addTerms(dst, src, s.terms[on.function])
			continue
		}
		in, from := src, on.rows
		if on.values != nil {
			in, from = work.left.matrix(len(from), s.from), rows.inOrder[:len(from)]
			kernel.GatherRows(in, src, on.rows, on.values)
		}
		kernel.MultiplyListed(dst, on.rows, in, from, kernel.RowMajor(s.dense[on.function*s.from*s.to:], s.from, s.to), adding)
	}
}

func (on support) addTerms(dst, src matrix, terms []term) {
	for i, row := range on.rows {
		out, in, factor := dst.Row(int(row)), src.Row(int(row)), 1.0
		if on.values != nil {
			factor = on.values[i]
		}
		for _, t := range terms {
			out[t.to] += factor * t.value * in[t.from]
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
