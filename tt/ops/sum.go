package ops

import (
	"fmt"
	"math/cmplx"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/linalg"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

// A Sum collects the terms of an operator. Make one with [NewSum]. It is not safe
// for concurrent use.
type Sum[T tensor.Scalar] struct {
	alphabets []*alphabet
	// words holds every term and every tail of one. Word 0 is the identity.
	words   []word
	numbers map[link]int32
	terms   int
	// hasNarrowTerm says that some term is far smaller in the Frobenius norm
	// than in its effect on a state, as a projector on many sites is.
	hasNarrowTerm bool
	err           error
}

// A link is a letter on a site, times a word on later sites.
type link struct{ site, letter, tail int32 }

type word struct {
	link
	coefficient complex128
	gross       float64 // the sum of the magnitudes that were added to coefficient
}

// narrowSpread is the spread below which a term is narrow. Above it, what the
// tolerance drops is at most a thousand times larger in its effect on a state.
const narrowSpread = 0x1p-10

var errNoSites = fmt.Errorf("%w: a sum needs at least one site", tensor.ErrShape)

// NewSum returns the empty sum on a chain of sites, such as [Site.Repeat] and
// [Sites] give.
func NewSum[T tensor.Scalar](sites []Site) *Sum[T] {
	s := &Sum[T]{alphabets: make([]*alphabet, len(sites)), words: []word{{link: link{site: -1}}}, numbers: map[link]int32{}}
	for k, site := range sites {
		var err error
		if s.alphabets[k], err = newAlphabet(site); err != nil {
			s.err = fmt.Errorf("site %d: %w", k, err)
			break
		}
	}
	return s
}

func (s *Sum[T]) check() error {
	if s == nil || len(s.alphabets) == 0 {
		return errNoSites
	}
	return s.err
}

// Add adds coefficient times the product of the factors, of which the last acts
// first. They may be on any sites, in any order, and several on one site. With no
// factors the term is a multiple of the identity.
//
// A term must have an even number of fermion factors, and be real if T is:
// Y.On(0) times Y.On(1) is real. [Sum.Operator] reports the first that is wrong.
func (s *Sum[T]) Add(coefficient T, factors ...Factor) {
	if s.check() != nil {
		return
	}
	s.terms++
	if err := s.add(kernel.ToComplex(coefficient), factors); err != nil {
		s.err = fmt.Errorf("term %d: %w", s.terms, err)
	}
}

func (s *Sum[T]) add(coefficient complex128, factors []Factor) error {
	if cmplx.IsNaN(coefficient) || cmplx.IsInf(coefficient) {
		return fmt.Errorf("%w: the coefficient is %v", tensor.ErrNotFinite, kernel.FromComplex[T](coefficient))
	}
	var room [8]link
	links, phase, err := s.inOrder(room[:0], factors)
	if err != nil {
		return err
	}
	tail, spread, isReal := int32(0), 1.0, true
	for k := len(links) - 1; k >= 0 && phase != 0; k-- {
		next, letters := links[k], s.alphabets[links[k].site]
		for ; k > 0 && links[k-1].site == next.site; k-- {
			product, err := letters.multiply(links[k-1].letter, next.letter)
			if err != nil {
				return fmt.Errorf("site %d: %w", next.site, err)
			}
			next.letter, phase = product.letter, phase*product.phase
		}
		if next.tail = tail; next.letter != 0 {
			tail = s.number(next)
			spread, isReal = spread*letters.letters[next.letter].spread, isReal && letters.letters[next.letter].isReal
		}
	}
	if coefficient *= phase; coefficient == 0 {
		return nil
	}
	if !linalg.IsComplex[T]() && !(isReal && imag(coefficient) == 0) {
		return fmt.Errorf("%w: the term is complex, and the sum is of %T", tensor.ErrConversion, T(0))
	}
	s.hasNarrowTerm = s.hasNarrowTerm || spread < narrowSpread
	total := &s.words[tail]
	total.coefficient, total.gross = total.coefficient+coefficient, total.gross+cmplx.Abs(coefficient)
	if total.gross-total.gross != 0 {
		return fmt.Errorf("%w: with the like terms before it, the coefficient overflows", tensor.ErrNotFinite)
	}
	return nil
}

// inOrder appends the factors to links in the order of their sites. The phase
// holds theirs, and a sign for each exchange of two fermion factors.
func (s *Sum[T]) inOrder(links []link, factors []Factor) (_ []link, phase complex128, err error) {
	isOdd := func(l link) bool { return s.alphabets[l.site].letters[l.letter].odd }
	phase, fermions := 1, 0
	for position, factor := range factors {
		if factor.site < 0 || factor.site >= len(s.alphabets) {
			return nil, 0, fmt.Errorf("factor %d: %w: it is on site %d, and the chain has sites 0 to %d", position+1, tensor.ErrShape, factor.site, len(s.alphabets)-1)
		}
		spelt, err := s.alphabets[factor.site].spell(factor.matrix)
		if err != nil {
			return nil, 0, fmt.Errorf("factor %d, on site %d: %w", position+1, factor.site, err)
		}
		links, phase = append(links, link{site: int32(factor.site), letter: spelt.letter}), phase*spelt.phase
		if isOdd(links[position]) {
			fermions++
		}
		for k := position; k > 0 && links[k-1].site > links[k].site; k-- {
			if links[k-1], links[k] = links[k], links[k-1]; isOdd(links[k-1]) && isOdd(links[k]) {
				phase = -phase
			}
		}
	}
	if fermions%2 != 0 && phase != 0 {
		return nil, 0, fmt.Errorf("%w: the number of fermion factors is %d, and must be even", ErrParity, fermions)
	}
	return links, phase, nil
}

// number returns the word of a link, which it adds if it is new.
func (s *Sum[T]) number(l link) int32 {
	number, known := s.numbers[l]
	if !known {
		number, s.words = int32(len(s.words)), append(s.words, word{link: l})
		s.numbers[l] = number
	}
	return number
}

// Operator returns the sum, or the first mistake in it. Its ranks are the least
// that hold it to rounding error, and entries of the cores that no term needs are
// exactly zero. More terms can be added afterwards.
//
// If a term acts on under a millionth of all states, as a projector on more than
// 20 qubits does, the ranks can be higher: no use is then made of linear
// relations between the matrices of a site, since they could hide that term.
func (s *Sum[T]) Operator() (*tt.Operator[T], error) {
	if err := s.check(); err != nil {
		return nil, err
	}
	tolerance := doubleTolerance
	if scale.Epsilon[T]() > tolerance {
		tolerance = singleTolerance
	}
	graph := newAutomaton(s.alphabets, s.words, scale.Epsilon[T]())
	// A bond is least when the operators on each side of it are independent.
	for range 2 {
		graph.dropDependent(s.hasNarrowTerm, tolerance)
		graph.mirror()
	}
	cores, err := denseCores[T](graph)
	if err != nil {
		return nil, err
	}
	return tt.NewOperator(cores, 0)
}
