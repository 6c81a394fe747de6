package tensor

import (
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tensorail/tensorail/internal/kernel"
)

func must[V any](value V, err error) V {
	if err != nil {
		panic(err)
	}
	return value
}

func errorOf[V any](_ V, err error) error { return err }

func wantError(t *testing.T, err, sentinel error, text string) {
	t.Helper()
	if !errors.Is(err, sentinel) || !strings.Contains(err.Error(), text) {
		t.Errorf("got error %v, want %v with %q", err, sentinel, text)
	}
}

// A cell gives the index along each label.
type cell map[string]int

func (c cell) of(axes []Axis) []int {
	index := make([]int, len(axes))
	for position, axis := range axes {
		index[position] = c[axis.Label]
	}
	return index
}

func valueAt[T Scalar](t Tensor[T], c cell) T { return t.At(c.of(t.Axes())...) }

// eachCell visits every index of the axes, in a cell that may hold others too.
func eachCell(c cell, axes []Axis, visit func()) {
	if len(axes) == 0 {
		visit()
		return
	}
	for i := range axes[0].Size {
		c[axes[0].Label] = i
		eachCell(c, axes[1:], visit)
	}
}

// wantTensor checks the axes of got, and each element against its definition.
func wantTensor[T Scalar](t *testing.T, what string, got Tensor[T], axes []Axis, want func(cell) T) {
	t.Helper()
	if !slices.Equal(got.Axes(), axes) {
		t.Fatalf("%s has axes %v, want %v", what, got.Axes(), axes)
	}
	c := cell{}
	eachCell(c, axes, func() {
		if value := valueAt(got, c); value != want(c) {
			t.Fatalf("%s on %v is %v at %v, want %v", what, axes, value, c, want(c))
		}
	})
	if sparse, ok := got.(*Sparse[T]); ok {
		for entry, value := range sparse.values {
			if value == 0 || entry > 0 && slices.Compare(sparse.index(entry-1), sparse.index(entry)) >= 0 {
				t.Fatalf("%s breaks its invariants: %v", what, sparse)
			}
		}
	}
}

// trials runs check on many small random lists of axes, some of size 0 or 1.
func trials(check func(random *rand.Rand, axes []Axis)) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 120 {
		axes := make([]Axis, random.IntN(5))
		for position := range axes {
			axes[position] = Dim(string(rune('a'+position)), []int{0, 1, 1, 2, 2, 2, 3, 3, 3, 4, 5}[random.IntN(11)])
		}
		check(random, axes)
	}
}

func shuffled[S ~[]E, E any](random *rand.Rand, values S) S {
	return pick(values, random.Perm(len(values)))
}

// subset returns some of the axes in a random order, and the others in theirs.
func subset(random *rand.Rand, axes []Axis) (some, others axisList) {
	some = shuffled(random, axes)[:random.IntN(len(axes)+1)]
	return some, slices.DeleteFunc(slices.Clone(axes), func(axis Axis) bool { return slices.Contains(some, axis) })
}

// randomView returns a view with odd strides. Its elements are small integers,
// so that arithmetic on them is exact, and a good many are zero.
func randomView[T Scalar](random *rand.Rand, axes []Axis) *Dense[T] {
	padded := shuffled(random, axes)
	for position := range padded {
		padded[position].Size += random.IntN(2)
	}
	t := must(FromFunc(func([]int) T {
		return kernel.FromComplex[T](complex(float64(random.IntN(9)-4), float64(random.IntN(5)-2))) * kernel.FromFloat[T](float64(random.IntN(3)))
	}, padded...))
	for _, axis := range axes {
		size := padded[must(axisList(padded).position(axis.Label))].Size
		t = must(t.Slice(axis.Label, size-axis.Size, size))
	}
	return must(t.Permute(axisList(axes).labels()...))
}
