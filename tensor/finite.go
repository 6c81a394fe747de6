package tensor

import (
	"fmt"
	"slices"
)

// CheckFinite returns an error wrapping [ErrNotFinite] that names the first
// element that is NaN or infinite, if there is one.
func (t *Dense[T]) CheckFinite() error {
	if err := checkMade[T](t); err != nil {
		return err
	}
	data := t.Data()
	first := slices.IndexFunc(data, isNotFinite)
	if first < 0 {
		return nil
	}
	index := make([]int, len(t.axes))
	t.axes.unflatten(index, first)
	return notFinite(t.axes, index, data[first])
}

// CheckFinite returns an error wrapping [ErrNotFinite] that names the first entry that is
// NaN or infinite, if there is one.
func (t *Sparse[T]) CheckFinite() error {
	if err := checkMade[T](t); err != nil {
		return err
	}
	if first := slices.IndexFunc(t.values, isNotFinite); first >= 0 {
		return notFinite(t.axes, t.index(first), t.values[first])
	}
	return nil
}

func isNotFinite[T Scalar](value T) bool { return value*0 != 0 }

func notFinite[T Scalar](axes axisList, index []int, value T) error {
	return fmt.Errorf("%w: element %v of the tensor on %v is %v", ErrNotFinite, index, axes, value)
}
