package linalg

import (
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/parallel"
)

// stripWidth is how many vectors are formed together. A strip stays in one core's
// cache through all its products, and is a whole number of their tiles.
const stripWidth = 96

// bandCopies is the memory that forming the vectors of a band takes, in square matrices
// of T. The work is in float64 whatever T is: one matrix of mixings, and a strip for
// each thread.
func bandCopies[T kernel.Scalar](size int) float64 {
	// A strip is copied at each level of the spectrum, which was measured at this much in all.
	const copiesOfStrip = 10
	share := min(1, float64(stripWidth*parallel.Workers(size))/float64(size))
	return (1 + copiesOfStrip*share) * 8 / float64(sizeOf[T]())
}

// formVectors fills the columns of dst with q times the chosen vectors of a spectrum.
func formVectors[T kernel.Scalar](dst kernel.Matrix[T], s *spectrum, which side, chosen []int, q reflectors[T]) {
	if len(chosen) == 0 {
		return
	}
	s.prepare(which)
	strips := (len(chosen) + stripWidth - 1) / stripWidth
	if strips == 1 {
		formStrip(dst, s, which, chosen, q)
		return
	}
	// An even number of even strips keeps two cores busy to the end.
	strips += strips % 2
	width := roundUp((len(chosen)+strips-1)/strips, lanes)
	forEach((len(chosen)+width-1)/width, func(strip int) {
		from, to := strip*width, min((strip+1)*width, len(chosen))
		formStrip(dst.Slice(0, dst.Rows, from, to), s, which, chosen[from:to], q)
	})
}

func formStrip[T kernel.Scalar](dst kernel.Matrix[T], s *spectrum, which side, chosen []int, q reflectors[T]) {
	scratch := borrowArena()
	defer scratch.release()
	ofBand := takeMatrix[float64](scratch, dst.Rows, dst.Cols)
	s.vectors(scratch, ofBand, which, chosen)
	vectors, same := any(ofBand).(kernel.Matrix[T])
	if !same {
		vectors = takeMatrix[T](scratch, dst.Rows, dst.Cols)
		for i := range vectors.Rows {
			fromFloats(vectors.Row(i), ofBand.Row(i))
		}
	}
	q.apply(vectors, false)
	for i := range dst.Rows {
		copy(dst.Row(i), vectors.Row(i))
	}
}

// prepare fills in the mixing of every spectrum below this one.
func (s *spectrum) prepare(which side) {
	if s.leaf != nil {
		return
	}
	_ = bothHalves(len(s.diagonal), func(index int) error {
		half := s.halves[index]
		if half.mixing.Data == nil {
			half.mixing = newMatrix[float64](len(half.coupled), len(half.coupled))
		}
		for j := range half.coupled {
			half.equation.vector(half.mixing.Row(j), j, which)
		}
		half.prepare(which)
		return nil
	})
}

// vectors fills the columns of dst with the chosen vectors of a prepared spectrum.
func (s *spectrum) vectors(scratch *arena, dst kernel.Matrix[float64], which side, chosen []int) {
	if s.leaf != nil {
		s.leaf.vectors(scratch, dst, which, chosen)
		return
	}
	mark := scratch.used
	rows, vector := takeMatrix[float64](scratch, len(chosen), dst.Rows), take[float64](scratch, len(s.coupled))
	clear(rows.Data)
	for k, index := range chosen {
		row, root := rows.Row(k), slices.Index(s.coupled, index)
		if root < 0 {
			row[index] = 1
			continue
		}
		s.equation.vector(vector, root, which)
		for i, to := range s.coupled {
			row[to] = vector[i]
		}
	}
	assign(dst, rows.Transpose())
	scratch.rewind(mark)
	s.descend(scratch, dst, which)
}

// multiply replaces x with the spectrum's vectors times x.
func (s *spectrum) multiply(scratch *arena, x kernel.Matrix[float64], which side) {
	mark := scratch.used
	if s.leaf != nil {
		kernel.GemmSerial(1, s.leaf.formed[which], takeCopy(scratch, x), 0, x)
		scratch.rewind(mark)
		return
	}
	picked, mixed := takeMatrix[float64](scratch, len(s.coupled), x.Cols), takeMatrix[float64](scratch, len(s.coupled), x.Cols)
	for i, index := range s.coupled {
		copy(picked.Row(i), x.Row(index))
	}
	kernel.GemmSerial(1, s.mixing.Transpose(), picked, 0, mixed)
	for i, index := range s.coupled {
		copy(x.Row(index), mixed.Row(i))
	}
	scratch.rewind(mark)
	s.descend(scratch, x, which)
}

// descend undoes the turns on x, and multiplies it by the vectors of the halves.
func (s *spectrum) descend(scratch *arena, x kernel.Matrix[float64], which side) {
	for _, t := range slices.Backward(s.turns) {
		if t.rightOnly && which == left {
			continue
		}
		first, second := x.Row(t.first), x.Row(t.second)
		for j, value := range first {
			first[j], second[j] = t.Cos*value-t.Sin*second[j], t.Sin*value+t.Cos*second[j]
		}
	}
	cut := len(s.halves[0].diagonal)
	s.halves[0].multiply(scratch, x.Slice(0, cut, 0, x.Cols), which)
	s.halves[1].multiply(scratch, x.Slice(cut, x.Rows, 0, x.Cols), which)
}
