package ops

import (
	"encoding/binary"
	"math"
	"math/cmplx"
	"slices"

	"github.com/tensorail/tensorail/internal/linalg"
)

// An alphabet numbers the distinct matrices that terms put on one site. Letter 0
// is the identity.
type alphabet struct {
	site      Site
	parity    *Matrix
	letters   []letter
	byContent map[string]int32
	byAddress map[*Matrix]spelling
	products  map[[2]int32]spelling
}

type letter struct {
	*Matrix
	odd, isReal bool
	// largest is the greatest magnitude of an entry. spread is the Frobenius norm
	// over that of largest times the identity: below 1 for a projector.
	largest, spread float64
}

// A spelling is a matrix as phase times a letter. The phase is 0, ±1 or ±i, so
// that it is exact and a real operator can be made of imaginary matrices.
type spelling struct {
	letter int32
	phase  complex128
}

func newAlphabet(site Site) (*alphabet, error) {
	site.Odd = slices.Clone(site.Odd)
	a := &alphabet{site: site, parity: site.Parity(), byContent: map[string]int32{}, byAddress: map[*Matrix]spelling{}, products: map[[2]int32]spelling{}}
	if err := a.parity.check(); err != nil {
		return nil, err
	}
	_, err := a.spell(identity(site.Size))
	return a, err
}

func (a *alphabet) spell(m *Matrix) (spelling, error) {
	if known, ok := a.byAddress[m]; ok {
		return known, nil
	}
	odd, err := a.site.isFermionFactor(m)
	if err != nil {
		return spelling{}, err
	}
	var spelt spelling
	if first := slices.IndexFunc(m.entries, func(z complex128) bool { return z != 0 }); first >= 0 {
		z := m.entries[first]
		if spelt.phase = complex(math.Copysign(1, real(z)), 0); real(z) == 0 {
			spelt.phase = complex(0, math.Copysign(1, imag(z)))
		}
		spelt.letter = a.number(m.Scale(cmplx.Conj(spelt.phase)), odd)
	}
	a.byAddress[m] = spelt
	return spelt, nil
}

// number returns the letter of a matrix, which it adds if it is new.
func (a *alphabet) number(m *Matrix, odd bool) int32 {
	var content []byte
	added := letter{Matrix: m, odd: odd, isReal: true}
	for _, z := range m.entries {
		// Adding 0 turns -0 into 0.
		content = binary.LittleEndian.AppendUint64(content, math.Float64bits(real(z)+0))
		content = binary.LittleEndian.AppendUint64(content, math.Float64bits(imag(z)+0))
		added.isReal, added.largest = added.isReal && imag(z) == 0, max(added.largest, cmplx.Abs(z))
	}
	number, known := a.byContent[string(content)]
	if !known {
		added.spread = linalg.Norm(m.entries) / added.largest / math.Sqrt(float64(m.size))
		number, a.letters = int32(len(a.letters)), append(a.letters, added)
		a.byContent[string(content)] = number
	}
	return number
}

// multiply spells the product of two letters.
func (a *alphabet) multiply(first, second int32) (product spelling, err error) {
	product, known := a.products[[2]int32{first, second}]
	if !known {
		product, err = a.spell(a.letters[first].Times(a.letters[second].Matrix))
		a.products[[2]int32{first, second}] = product
	}
	return product, err
}

// coordinates returns each letter as a vector, in the inner product that gives
// the identity length 1. If formal is set, the letters count as orthogonal.
func (a *alphabet) coordinates(formal bool) (vectors []vector, dimension int) {
	vectors = make([]vector, len(a.letters))
	for i, l := range a.letters {
		_, exponent := math.Frexp(l.largest)
		v := vector{exponent: exponent}
		if formal {
			v.append(i, timesPowerOfTwo(complex(l.largest, 0), -exponent))
		} else {
			for at, z := range l.entries {
				v.append(at, timesPowerOfTwo(z, -exponent)/complex(math.Sqrt(float64(l.size)), 0))
			}
		}
		vectors[i] = v
	}
	if formal {
		return vectors, len(vectors)
	}
	span := spanOf(vectors, a.site.Size*a.site.Size, doubleTolerance)
	return span.coordinates, len(span.basis)
}
