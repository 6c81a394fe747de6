package ops

import (
	"fmt"
	"math/cmplx"
	"slices"
	"unsafe"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/tensor"
)

// An automaton is an operator with sparse cores: the sum, over all paths from the
// first bond to the last, of the product of the arcs. It leaves out the parities
// between fermion factors, which change no rank.
type automaton []stage

// A stage is the core of one site.
type stage struct {
	*alphabet
	left, right int // the ranks
	arcs        []arc
}

// An arc is weight times a letter, between a state of the left bond and one of the right.
type arc struct {
	from, to, letter int32
	weight           complex128
}

// A debt says that the operator of a state is still to be multiplied by weight
// times a word.
type debt struct {
	state, word int32
	weight      complex128
}

// newAutomaton writes the words down with no arithmetic, and with ranks near the
// least that the pattern of their coefficients allows. State 0 of each inner bond
// is the identity, from which terms start.
func newAutomaton(alphabets []*alphabet, words []word, epsilon float64) automaton {
	starting := make([][]debt, len(alphabets))
	for number, w := range words {
		// What is left of like terms that cancel is rounding error.
		if cmplx.Abs(w.coefficient) > epsilon*w.gross {
			site := max(w.site, 0)
			starting[site] = append(starting[site], debt{0, int32(number), w.coefficient})
		}
	}
	graph, left := make(automaton, len(alphabets)), 1
	tails := make([]vertex, len(words))
	var debts []debt
	for site, letters := range alphabets {
		graph[site] = stage{alphabet: letters, left: left, right: 1}
		debts = graph[site].settle(int32(site), site == len(graph)-1, append(debts, starting[site]...), words, tails)
		left, starting[site] = graph[site].right, nil
	}
	return graph
}

// A vertex is a head, which is a state times a letter, or a tail, which is a word
// on the later sites.
type vertex struct {
	debts int32 // how many join it
	state int32 // on the right bond, or 0 if it has none
}

// settle makes the arcs of a site and returns the debts that remain. Each debt
// joins a head to a tail, and one of the two must become a state: it takes the
// one that more debts share. tails is zeroed scratch, with a vertex for each word.
func (s *stage) settle(site int32, isLast bool, debts []debt, words []word, tails []vertex) (remaining []debt) {
	split := func(d debt) (head int, letter, tail int32) {
		if letter, tail = 0, d.word; words[d.word].site == site {
			letter, tail = words[d.word].letter, words[d.word].tail
		}
		return int(d.state)*len(s.letters) + int(letter), letter, tail
	}
	heads := make([]vertex, s.left*len(s.letters))
	for _, d := range debts {
		head, _, tail := split(d)
		heads[head].debts++
		tails[tail].debts++
	}
	isNew := func(v *vertex) bool {
		if v.state != 0 {
			return false
		}
		v.state, s.right = int32(s.right), s.right+1
		return true
	}
	if !isLast {
		s.arcs = append(s.arcs, arc{weight: 1})
	}
	for _, d := range debts {
		h, letter, word := split(d)
		switch head, tail := &heads[h], &tails[word]; {
		case isLast:
			s.arcs = append(s.arcs, arc{d.state, 0, letter, d.weight})
		case word == 0 || tail.debts > head.debts:
			if isNew(tail) {
				remaining = append(remaining, debt{tail.state, word, 1})
			}
			s.arcs = append(s.arcs, arc{d.state, tail.state, letter, d.weight})
		default:
			if isNew(head) {
				s.arcs = append(s.arcs, arc{d.state, head.state, letter, 1})
			}
			remaining = append(remaining, debt{head.state, word, d.weight})
		}
	}
	for _, d := range debts {
		_, _, tail := split(d)
		tails[tail] = vertex{}
	}
	return remaining
}

// mirror reverses the order of the sites.
func (g automaton) mirror() {
	slices.Reverse(g)
	for k := range g {
		s := &g[k]
		s.left, s.right = s.right, s.left
		for i, a := range s.arcs {
			s.arcs[i].from, s.arcs[i].to = a.to, a.from
		}
	}
}

// denseCores returns the cores, with the parity of a site in every arc that has
// an odd number of fermion factors after it.
func denseCores[T tensor.Scalar](g automaton) ([]*tensor.Dense[T], error) {
	elements := 0.0
	for _, s := range g {
		elements += float64(s.left) * float64(s.right) * float64(len(s.parity.entries))
	}
	// The operator takes a copy.
	if err := memory.Check(2 * elements * float64(unsafe.Sizeof(T(0)))); err != nil {
		return nil, fmt.Errorf("the cores of the sum: %w", err)
	}
	cores, oddBefore := make([]*tensor.Dense[T], len(g)), []bool{false}
	for k, s := range g {
		size, right := s.site.Size, max(s.right, 1)
		core, err := tensor.Zeros[T](tensor.Dim("left", max(s.left, 1)), tensor.Dim("row", size), tensor.Dim("column", size), tensor.Dim("right", right))
		if err != nil {
			return nil, fmt.Errorf("site %d: %w", k, err)
		}
		data, oddAfter := core.Data(), make([]bool, right)
		for _, a := range s.arcs {
			oddAfter[a.to] = oddBefore[a.from] != s.letters[a.letter].odd
			for at, entry := range s.letters[a.letter].entries {
				if entry == 0 {
					continue
				}
				if oddAfter[a.to] {
					entry *= s.parity.at(at%size, at%size)
				}
				data[(int(a.from)*size*size+at)*right+int(a.to)] += kernel.FromComplex[T](a.weight * entry)
			}
		}
		cores[k], oddBefore = core, oddAfter
	}
	return cores, nil
}
