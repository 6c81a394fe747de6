package tensor

import (
	"fmt"
	"slices"

	"github.com/tensorail/tensorail/internal/memory"
)

// This file works out the axes of a slice, fusion or split, for dense and
// sparse tensors alike.

// sliced returns the axes with that of label cut to [from, to), and its position.
func (l axisList) sliced(label string, from, to int) (axisList, int, error) {
	position, err := l.position(label)
	if err != nil {
		return nil, 0, err
	}
	if from < 0 || to < from || to > l[position].Size {
		return nil, 0, fmt.Errorf("%w: range %d:%d is outside axis %v", ErrShape, from, to, l[position])
	}
	list := slices.Clone(l)
	list[position].Size = to - from
	return list, position, nil
}

// indexed returns the axes without that of label, and the position it had.
func (l axisList) indexed(label string, index int) (axisList, int, error) {
	position, err := l.position(label)
	if err != nil {
		return nil, 0, err
	}
	if index < 0 || index >= l[position].Size {
		return nil, 0, fmt.Errorf("%w: index %d is outside axis %v", ErrShape, index, l[position])
	}
	return slices.Concat(l[:position], l[position+1:]), position, nil
}

// fusion says how to merge axes: put the old ones in order, then merge count of
// them from position on, which gives axes.
type fusion struct {
	axes            axisList
	order           []int
	position, count int
}

func (l axisList) fused(newLabel string, labels []string) (fusion, error) {
	named, rest, err := l.partition(labels)
	if err != nil {
		return fusion{}, err
	}
	size, ok := memory.Product(pick(l, named).shape()...)
	if !ok {
		return fusion{}, fmt.Errorf("%w: fusing %v gives more indices than an int can count", ErrTooLarge, pick(l, named))
	}
	position := 0
	if len(named) > 0 {
		position = slices.Min(named)
	}
	axes := slices.Insert(pick(l, rest), position, Axis{newLabel, size})
	return fusion{axes, slices.Concat(rest[:position], named, rest[position:]), position, len(named)}, axes.check()
}

// split returns the axes with that of label replaced by parts, and its position.
func (l axisList) split(label string, parts axisList) (axisList, int, error) {
	position, err := l.position(label)
	if err != nil {
		return nil, 0, err
	}
	if size, ok := memory.Product(parts.shape()...); !ok || size != l[position].Size {
		return nil, 0, fmt.Errorf("%w: axis %v cannot be split into %v", ErrShape, l[position], parts)
	}
	list := slices.Concat(l[:position], parts, l[position+1:])
	return list, position, list.check()
}
