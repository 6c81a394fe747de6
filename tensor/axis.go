package tensor

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Scalar is the set of element types.
type Scalar interface {
	float32 | float64 | complex64 | complex128
}

// Tensor is a [*Dense] or a [*Sparse]. No other type can implement it.
type Tensor[T Scalar] interface {
	// Axes returns a copy of the axes, in order.
	Axes() []Axis
	// Order returns the number of axes.
	Order() int
	// Axis returns the axis at a position, counted from 0.
	Axis(position int) Axis
	// Labels returns the label of each axis.
	Labels() []string
	// Shape returns the size of each axis.
	Shape() []int
	// At returns the element with one index for each axis.
	At(index ...int) T

	// isMade is false for a nil or zero value that stands for no tensor.
	isMade() bool
}

// checkMade refuses an operand that is nil, or a zero Dense.
func checkMade[T Scalar](operands ...Tensor[T]) error {
	for position, operand := range operands {
		if operand == nil || !operand.isMade() {
			return fmt.Errorf("tensor %d: %w", position+1, errNotMade)
		}
	}
	return nil
}

var errNotMade = fmt.Errorf("%w: it is nil, or a zero Dense with no storage", ErrShape)

// Axis is one labelled dimension of a tensor.
type Axis struct {
	// Label names the axis. It is not empty, and no other axis of a tensor has it.
	Label string
	// Size is the number of indices, which count from 0. It may be 0.
	Size int
}

// Dim returns the axis with that label and size.
func Dim(label string, size int) Axis { return Axis{label, size} }

// String writes the axis as label=size.
func (a Axis) String() string { return a.Label + "=" + strconv.Itoa(a.Size) }

// axisList is the axes of a tensor. It is never changed once made, so tensors
// share it freely.
type axisList []Axis

// newAxisList checks and copies axes.
func newAxisList(axes []Axis) (axisList, error) {
	list := axisList(slices.Clone(axes))
	return list, list.check()
}

// longAxisList is the length from which a map finds labels faster than a scan.
const longAxisList = 32

func (l axisList) check() error {
	find := l.finder()
	for position, axis := range l {
		switch {
		case axis.Label == "":
			return fmt.Errorf("%w: axis %d of %v has an empty label", ErrLabel, position, l)
		case axis.Size < 0:
			return fmt.Errorf("%w: axis %q has size %d", ErrShape, axis.Label, axis.Size)
		case find.position(axis.Label) != position:
			return fmt.Errorf("%w: %q appears twice in %v", ErrLabel, axis.Label, l)
		}
	}
	return nil
}

// labelFinder looks up many labels in linear time overall, which matters for
// sparse tensors with thousands of axes.
type labelFinder struct {
	list  axisList
	index map[string]int
}

func (l axisList) finder() labelFinder {
	if len(l) < longAxisList {
		return labelFinder{list: l}
	}
	index := make(map[string]int, len(l))
	for position, axis := range slices.Backward(l) {
		index[axis.Label] = position
	}
	return labelFinder{index: index}
}

// position returns the first axis with that label, or -1.
func (f labelFinder) position(label string) int {
	if position, ok := f.index[label]; ok {
		return position
	}
	return slices.IndexFunc(f.list, func(axis Axis) bool { return axis.Label == label })
}

func (l axisList) position(label string) (int, error) {
	position := labelFinder{list: l}.position(label)
	if position < 0 {
		return 0, l.unknown(label)
	}
	return position, nil
}

func (l axisList) unknown(label string) error {
	return fmt.Errorf("%w: no axis %q in %v", ErrLabel, label, l)
}

// partition returns the positions of the labels, in the order given, and those
// of the other axes, in the tensor's order.
func (l axisList) partition(labels []string) (named, rest []int, err error) {
	find, taken := l.finder(), make([]bool, len(l))
	positions := make([]int, 0, len(l))
	for _, label := range labels {
		position := find.position(label)
		if position < 0 {
			return nil, nil, l.unknown(label)
		}
		if taken[position] {
			return nil, nil, fmt.Errorf("%w: %q is named twice", ErrLabel, label)
		}
		taken[position] = true
		positions = append(positions, position)
	}
	for position := range l {
		if !taken[position] {
			positions = append(positions, position)
		}
	}
	return positions[:len(labels):len(labels)], positions[len(labels):], nil
}

// permutation is partition for labels that must name every axis.
func (l axisList) permutation(labels []string) ([]int, error) {
	named, rest, err := l.partition(labels)
	if err == nil && len(rest) > 0 {
		return nil, fmt.Errorf("%w: %q leaves out axis %q of %v", ErrLabel, labels, l[rest[0]].Label, l)
	}
	return named, err
}

func (l axisList) relabelled(labels []string) (axisList, error) {
	if len(labels) != len(l) {
		return nil, fmt.Errorf("%w: %d labels for the %d axes %v", ErrLabel, len(labels), len(l), l)
	}
	list := make(axisList, len(l))
	for position, axis := range l {
		list[position] = Axis{labels[position], axis.Size}
	}
	return list, list.check()
}

func (l axisList) renamed(from, to string) (axisList, error) {
	position, err := l.position(from)
	if err != nil {
		return nil, err
	}
	list := slices.Clone(l)
	list[position].Label = to
	return list, list.check()
}

func (l axisList) labels() []string {
	labels := make([]string, len(l))
	for position, axis := range l {
		labels[position] = axis.Label
	}
	return labels
}

func (l axisList) shape() []int {
	shape := make([]int, len(l))
	for position, axis := range l {
		shape[position] = axis.Size
	}
	return shape
}

// cells returns the number of elements, which the caller knows to fit an int.
func (l axisList) cells() int {
	count := 1
	for _, axis := range l {
		count *= axis.Size
	}
	return count
}

func (l axisList) rowMajorStrides() []int {
	strides, stride := make([]int, len(l)), 1
	for position, axis := range slices.Backward(l) {
		strides[position] = stride
		stride *= axis.Size
	}
	return strides
}

// mustContain panics unless index addresses an element.
func (l axisList) mustContain(index []int) {
	if len(index) != len(l) {
		panic(fmt.Sprintf("tensor: %d indices for the %d axes %v", len(index), len(l), l))
	}
	for position, i := range index {
		if uint(i) >= uint(l[position].Size) {
			panic(fmt.Sprintf("tensor: index %d out of range for axis %v", i, l[position]))
		}
	}
}

func (l axisList) String() string {
	parts := make([]string, len(l))
	for position, axis := range l {
		parts[position] = axis.String()
	}
	return "(" + strings.Join(parts, ", ") + ")"
}

// pick returns the values at the given positions.
func pick[S ~[]E, E any](values S, positions []int) S {
	picked := make(S, len(positions))
	for i, position := range positions {
		picked[i] = values[position]
	}
	return picked
}
