package tensor

import (
	"fmt"
	"strings"
	"unicode/utf8"
)

const (
	// shownElements is the most elements that are printed.
	shownElements = 200
	// shownAtEnds is how many indices are printed at each end of an axis, when
	// there are too many elements to print them all.
	shownAtEnds = 3
)

// String returns t as %v prints it.
func (t *Dense[T]) String() string { return fmt.Sprint(t) }

// Format prints the type and axes, and below them the elements in nested
// brackets. The verb and its flags apply to each element, as in %.3f. Of a large
// tensor only a part is shown.
func (t *Dense[T]) Format(state fmt.State, verb rune) {
	fmt.Fprintf(state, "Dense[%T]%v\n", T(0), t.axes)
	if t.Len() == 0 || !t.isMade() {
		fmt.Fprint(state, "[]")
		return
	}
	// The first pass only measures the widest element.
	p := &densePrinter[T]{tensor: t, format: elementFormat(state, verb)}
	p.print(0, 0)
	p.text.Reset()
	p.shown = 0
	p.print(0, 0)
	fmt.Fprint(state, p.text.String())
}

func elementFormat(state fmt.State, verb rune) string {
	if verb == 's' {
		verb = 'v'
	}
	return fmt.FormatString(state, verb)
}

type densePrinter[T Scalar] struct {
	tensor       *Dense[T]
	format       string
	text         strings.Builder
	width, shown int
}

// print writes the part of the tensor from the axis at position on.
func (p *densePrinter[T]) print(position, offset int) {
	t := p.tensor
	if position == len(t.axes) {
		element := fmt.Sprintf(p.format, t.data[offset])
		p.width = max(p.width, utf8.RuneCountInString(element))
		fmt.Fprintf(&p.text, "%*s", p.width, element)
		p.shown++
		return
	}
	separator := " "
	if position < len(t.axes)-1 {
		separator = strings.Repeat("\n", min(len(t.axes)-1-position, 2)) + strings.Repeat(" ", position+1)
	}
	p.text.WriteString("[")
	for i, size := 0, t.axes[position].Size; i < size; i++ {
		if i > 0 {
			p.text.WriteString(separator)
		}
		switch {
		case p.shown == shownElements:
			p.text.WriteString("...")
			i = size
		case i == shownAtEnds && size > 2*shownAtEnds && t.Len() > shownElements:
			p.text.WriteString("...")
			i = size - shownAtEnds - 1
		default:
			p.print(position+1, offset+i*t.strides[position])
		}
	}
	p.text.WriteString("]")
}

// String returns t as %v prints it.
func (t *Sparse[T]) String() string { return fmt.Sprint(t) }

// Format prints the type and axes, and below them the index and value of each
// entry. The verb and its flags apply to the values. Of a large tensor only the
// first and last entries are shown.
func (t *Sparse[T]) Format(state fmt.State, verb rune) {
	count, format := len(t.values), "\n%v "+elementFormat(state, verb)
	fmt.Fprintf(state, "Sparse[%T]%v, %d non-zero", T(0), t.axes, count)
	for entry := 0; entry < count; entry++ {
		if entry == shownAtEnds && count > shownElements {
			fmt.Fprint(state, "\n...")
			entry = count - shownAtEnds
		}
		fmt.Fprintf(state, format, t.index(entry), t.values[entry])
	}
}
