package ops

import (
	"context"
	"fmt"
	"slices"
	"unsafe"

	"github.com/tensorail/tensorail/internal/engine"
	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/linalg"
	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/internal/parallel"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

// Values returns the expectation of a matrix in the state x at each of the sites, or
// at every site if none is given. x need not be normalised, and chain describes its
// sites. The matrix must be real if T is, and no fermion factor.
func Values[T tensor.Scalar](x *tt.Train[T], chain []Site, m *Matrix, sites ...int) ([]T, error) {
	state, sites, err := newMeasured(x, chain, sites)
	if err != nil {
		return nil, err
	}
	values := make([]T, len(sites))
	for i, site := range sites {
		if values[i], err = state.value(site, m); err != nil {
			return nil, fmt.Errorf("site %d: %w", site, err)
		}
	}
	return values, nil
}

// Correlations returns the expectations of a.On(i) times b.On(j) in the state x, with a
// row for each i and a column for each j of the sites, or of every site if none is
// given. x need not be normalised, and chain describes its sites.
//
// Both matrices or neither must be fermion factors, whose signs are inserted as in
// a [Sum]. The product must be real if T is.
func Correlations[T tensor.Scalar](x *tt.Train[T], chain []Site, a, b *Matrix, sites ...int) ([][]T, error) {
	state, sites, err := newMeasured(x, chain, sites)
	if err != nil {
		return nil, err
	}
	if _, err := memory.Elements(int(unsafe.Sizeof(T(0))), 2, len(sites), len(sites)); err != nil {
		return nil, fmt.Errorf("correlations of %d sites: %w", len(sites), err)
	}
	distinct := slices.Compact(slices.Sorted(slices.Values(sites)))
	forward, err := state.pairs(distinct, a, b)
	if err != nil {
		return nil, err
	}
	backward := forward
	if a != b {
		if backward, err = state.pairs(distinct, b, a); err != nil {
			return nil, err
		}
	}
	sign := T(1)
	if odd, _ := chain[sites[0]].isFermionFactor(a); odd {
		sign = -1
	}
	table := make([][]T, len(sites))
	for row, first := range sites {
		i, _ := slices.BinarySearch(distinct, first)
		table[row] = make([]T, len(sites))
		for column, second := range sites {
			if j, _ := slices.BinarySearch(distinct, second); i <= j {
				table[row][column] = forward[i][j-i]
			} else {
				table[row][column] = sign * backward[j][i-j]
			}
		}
	}
	return table, nil
}

// measured is a right-orthonormal state, so that the sites after a bond sum to the identity.
type measured[T tensor.Scalar] struct {
	chain []Site
	cores []engine.Tensor[T]
	// overlaps has the (bra, ket) matrix of the sites before each bond.
	overlaps engine.Sweep[engine.Tensor[T]]
}

// newMeasured also checks the sites, and returns all if there are none.
func newMeasured[T tensor.Scalar](x *tt.Train[T], chain []Site, sites []int) (*measured[T], []int, error) {
	x, err := x.Orthogonalise(0)
	if err != nil {
		return nil, nil, err
	}
	if len(chain) != x.Len() {
		return nil, nil, fmt.Errorf("%w: the chain has %d sites, and the train %d", tensor.ErrShape, len(chain), x.Len())
	}
	m, all := &measured[T]{chain: chain}, make([]int, len(chain))
	for site, size := range x.Sizes() {
		if size != chain[site].Size {
			return nil, nil, fmt.Errorf("site %d: %w: the chain has %d levels, and the train %d", site, tensor.ErrShape, chain[site].Size, size)
		}
		if err := chain[site].Parity().check(); err != nil {
			return nil, nil, fmt.Errorf("site %d: %w", site, err)
		}
		m.cores, all[site] = append(m.cores, engine.FromDense(x.Core(site))), site
	}
	for _, site := range sites {
		if site < 0 || site >= len(chain) {
			return nil, nil, fmt.Errorf("site %d: %w: the chain has sites 0 to %d", site, tensor.ErrShape, len(chain)-1)
		}
	}
	if len(sites) == 0 {
		sites = all
	}
	norm := x.Core(0).Norm()
	if norm == 0 {
		return nil, nil, fmt.Errorf("%w: the train is zero, and cannot be normalised", tensor.ErrNotFinite)
	}
	end := engine.New([]T{kernel.FromFloat[T](1 / norm / norm)}, tensor.Dim("bra", 1), tensor.Dim("ket", 1))
	m.overlaps = engine.NewSweep(len(chain), end, func(site int, overlap engine.Tensor[T]) engine.Tensor[T] {
		return m.across(site, overlap, m.cores[site])
	}, nil)
	return m, sites, nil
}

// across carries a (bra, ket) matrix over a site, with ket in place of the ket's core.
func (m *measured[T]) across(site int, overlap, ket engine.Tensor[T]) engine.Tensor[T] {
	half := engine.Product([]string{"bra", "site", "right"}, overlap, ket.Relabel("ket", "site", "right"))
	return engine.Product([]string{"next", "right"}, m.cores[site].Conj().Relabel("bra", "site", "next"), half).Leading().Relabel("bra", "ket")
}

// closing returns the (bra, ket) matrix of a site and all after it, with ket as in across.
func (m *measured[T]) closing(site int, ket engine.Tensor[T]) engine.Tensor[T] {
	return engine.Product([]string{"bra", "ket"}, m.cores[site].Conj().Relabel("bra", "site", "right"), ket.Relabel("ket", "site", "right"))
}

// acted returns the core of a site with a matrix applied.
func (m *measured[T]) acted(site int, matrix *Matrix) engine.Tensor[T] {
	entries := make([]T, len(matrix.entries))
	for at, entry := range matrix.entries {
		if entries[at] = kernel.FromComplex[T](entry); imag(entry) != 0 && !linalg.IsComplex[T]() {
			return engine.Failed[T](fmt.Errorf("%w: the matrix is complex, and the train is of %T", tensor.ErrConversion, T(0)))
		}
	}
	return engine.Product([]string{"left", "new", "right"}, engine.New(entries, tensor.Dim("new", matrix.size), tensor.Dim("site", matrix.size)), m.cores[site])
}

func trace[T tensor.Scalar](overlap, closing engine.Tensor[T]) (T, error) {
	total := engine.Product(nil, overlap, closing)
	if total.Err() != nil {
		return 0, total.Err()
	}
	return total.Number().Value(), nil
}

func (m *measured[T]) value(site int, matrix *Matrix) (T, error) {
	odd, err := m.chain[site].isFermionFactor(matrix)
	if err != nil {
		return 0, err
	}
	if odd {
		return 0, fmt.Errorf("%w: the number of fermion factors is 1, and must be even", ErrParity)
	}
	return trace(m.overlaps.Before(site), m.closing(site, m.acted(site, matrix)))
}

// pairs returns, for each of the ascending sites, the expectations of first there times
// second at that site and at each later one.
func (m *measured[T]) pairs(sites []int, first, second *Matrix) ([][]T, error) {
	table, fermionic := make([][]T, len(sites)), false
	for i, site := range sites {
		odd, err := m.chain[site].isFermionFactor(first)
		if err == nil {
			_, err = m.chain[site].isFermionFactor(second)
		}
		if err == nil && i > 0 && odd != fermionic {
			err = fmt.Errorf("%w: the matrix is a fermion factor on only some of the sites", ErrParity)
		}
		if table[i], fermionic = make([]T, len(sites)-i), odd; err == nil {
			table[i][0], err = m.value(site, first.Times(second))
		}
		if other, _ := m.chain[site].isFermionFactor(second); err == nil && other != odd {
			err = fmt.Errorf("%w: the number of fermion factors is 1, and must be even", ErrParity)
		}
		if err != nil {
			return nil, fmt.Errorf("site %d: %w", site, err)
		}
	}
	// Two imaginary matrices make a real product.
	hasRealPart := func(z complex128) bool { return real(z) != 0 }
	if !slices.ContainsFunc(first.entries, hasRealPart) && !slices.ContainsFunc(second.entries, hasRealPart) {
		first, second = first.Scale(1i), second.Scale(-1i)
	}
	// open holds, for each site so far, the overlap up to here with first on that site.
	var open []engine.Tensor[T]
	for site := sites[0]; len(open) < len(sites); site++ {
		between, opening := m.cores[site], first
		if fermionic {
			between, opening = m.acted(site, m.chain[site].Parity()), first.Times(m.chain[site].Parity())
		}
		isChosen, closing := site == sites[len(open)], engine.Tensor[T]{}
		if isChosen {
			closing = m.closing(site, m.acted(site, second))
		}
		err := parallel.For(context.Background(), len(open), func(_, i int) (err error) {
			if isChosen {
				table[i][len(open)-i], err = trace(open[i], closing)
			}
			open[i] = m.across(site, open[i], between)
			return err
		})
		if err != nil {
			return nil, fmt.Errorf("site %d: %w", site, err)
		}
		if isChosen {
			open = append(open, m.across(site, m.overlaps.Before(site), m.acted(site, opening)))
		}
	}
	return table, nil
}
