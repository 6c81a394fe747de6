package ops

import (
	"math"
	"math/cmplx"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/linalg"
)

// A vector is sparse: values times 2^exponent, at places.
type vector struct {
	places   []int
	values   []complex128
	exponent int
}

// append adds an entry, unless it is zero.
func (v *vector) append(place int, value complex128) {
	if value != 0 {
		v.places, v.values = append(v.places, place), append(v.values, value)
	}
}

func timesPowerOfTwo(z complex128, exponent int) complex128 {
	return complex(math.Ldexp(real(z), exponent), math.Ldexp(imag(z), exponent))
}

// A scatter sums sparse vectors.
type scatter struct {
	values  []complex128
	touched []int
}

func newScatter(dimension int) *scatter { return &scatter{values: make([]complex128, dimension)} }

// add adds weight times the values of v, at its places plus offset.
func (s *scatter) add(offset int, weight complex128, v vector) {
	for i, place := range v.places {
		if s.values[offset+place] == 0 {
			s.touched = append(s.touched, offset+place)
		}
		s.values[offset+place] += weight * v.values[i]
	}
}

// take returns the sum and starts a new one.
func (s *scatter) take() (sum vector) {
	for _, place := range s.touched {
		sum.append(place, s.values[place])
		s.values[place] = 0
	}
	s.touched = s.touched[:0]
	return sum
}

// A span describes vectors through a basis chosen from among them.
type span struct {
	basis []int
	// For each vector: its coefficients on the basis, and its coordinates in an
	// orthonormal basis of the same space.
	combinations, coordinates []vector
}

// spanOf finds the span of vectors whose values have a length of about 1 or less.
// What leaves it by no more than tolerance is taken to lie in it.
func spanOf(vectors []vector, dimension int, tolerance float64) span {
	s := span{combinations: make([]vector, len(vectors)), coordinates: make([]vector, len(vectors))}
	columns := make([]int, dimension) // counted from 1, within the group that has the place
	for _, group := range overlapping(vectors, dimension) {
		width := 0
		for _, member := range group {
			for _, place := range vectors[member].places {
				if columns[place] == 0 {
					width++
					columns[place] = width
				}
			}
		}
		rows := make([][]complex128, len(group))
		for i, member := range group {
			rows[i] = make([]complex128, width)
			for j, place := range vectors[member].places {
				rows[i][columns[place]-1] = vectors[member].values[j]
			}
		}
		s.extend(vectors, group, rows, tolerance)
	}
	return s
}

// overlapping divides vectors into groups that share no place.
func overlapping(vectors []vector, dimension int) (groups [][]int) {
	holders := make([][]int, dimension)
	for i, v := range vectors {
		for _, place := range v.places {
			holders[place] = append(holders[place], i)
		}
	}
	seen := make([]bool, len(vectors))
	for first := range vectors {
		if seen[first] {
			continue
		}
		group := []int{first}
		seen[first] = true
		for next := 0; next < len(group); next++ {
			for _, place := range vectors[group[next]].places {
				for _, holder := range holders[place] {
					if !seen[holder] {
						group, seen[holder] = append(group, holder), true
					}
				}
				holders[place] = nil
			}
		}
		groups = append(groups, group)
	}
	return groups
}

// extend adds a group of vectors, whose values are rows, to the span.
func (s *span) extend(vectors []vector, group []int, rows [][]complex128, tolerance float64) {
	pivots, lower := gramSchmidt(rows, tolerance)
	first := len(s.basis)
	for i, member := range group {
		s.coordinates[member].exponent = vectors[member].exponent
		for j, value := range lower[i] {
			s.coordinates[member].append(first+j, value)
		}
	}
	for j, pivot := range pivots {
		s.basis = append(s.basis, group[pivot])
		s.combinations[group[pivot]].append(first+j, 1)
	}
	for i, member := range group {
		if s.combinations[member].places != nil {
			continue
		}
		for j := len(lower[i]) - 1; j >= 0; j-- {
			// A coefficient that only rounding made would cost the cores a block.
			if cmplx.Abs(lower[i][j]) > tolerance/8 {
				weight := lower[i][j] / lower[pivots[j]][j]
				kernel.Axpy(-weight, lower[pivots[j]][:j], lower[i][:j])
				s.combinations[member].append(first+j, timesPowerOfTwo(weight, vectors[member].exponent-vectors[group[pivots[j]]].exponent))
			}
		}
	}
}

// gramSchmidt takes the longest row as the next direction and removes it from the
// others, until none is longer than tolerance. It returns the rows that it took,
// and each row's components along the directions. It overwrites the rows.
func gramSchmidt(rows [][]complex128, tolerance float64) (pivots []int, lower [][]complex128) {
	lower, lengths := make([][]complex128, len(rows)), make([]float64, len(rows))
	for i, row := range rows {
		lengths[i] = linalg.Norm(row)
	}
	conjugate := make([]complex128, len(rows[0]))
	for len(pivots) < len(conjugate) {
		pivot := 0
		for i, length := range lengths {
			if length > lengths[pivot] {
				pivot = i
			}
		}
		if !(lengths[pivot] > tolerance) {
			break
		}
		direction, length := rows[pivot], complex(lengths[pivot], 0)
		kernel.Scale(1/length, direction)
		linalg.Conjugate(conjugate, direction)
		pivots, lower[pivot], lengths[pivot] = append(pivots, pivot), append(lower[pivot], length), 0
		for i, row := range rows {
			// Taking rounding error any further would only add blocks.
			if lengths[i] <= tolerance/8 {
				continue
			}
			component := kernel.Dot(conjugate, row)
			if lower[i] = append(lower[i], component); component != 0 {
				kernel.Axpy(-component, direction, row)
				lengths[i] = linalg.Norm(row)
			}
		}
	}
	return pivots, lower
}
