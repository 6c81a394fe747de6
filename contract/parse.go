package contract

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/tensorail/tensorail/tensor"
)

const ellipsis = "..."

// Parse returns the network that [Einsum] contracts, given each operand's shape.
// The axes under an ellipsis get the labels "...0", "...1" and so on. An axis of
// size 1 that is broadcast gets a label of its own, such as "i=1".
func Parse(equation string, shapes ...[]int) (Network, error) {
	numbered, err := parse(equation, shapes)
	if err != nil {
		return Network{}, err
	}
	return numbered.network(), nil
}

// A term is the labels of one operand or of the output.
type term struct {
	labels   []string
	ellipsis int // the number of labels before it, or -1
}

// unnamed returns how many axes of a tensor of that order are left to the ellipsis.
func (t term) unnamed(order int) int { return order - len(t.labels) }

// expand returns the term's labels with the given ones for its ellipsis.
func (t term) expand(broadcast []string) []string {
	if len(broadcast) == 0 {
		return t.labels
	}
	return slices.Concat(t.labels[:t.ellipsis], broadcast, t.labels[t.ellipsis:])
}

func (t term) String() string {
	if t.ellipsis < 0 {
		return strings.Join(t.labels, "")
	}
	return strings.Join(t.expand([]string{ellipsis}), "")
}

// isLabel accepts the ASCII letters and, so that labels never run out, every
// character past ASCII that is neither a space nor a control.
func isLabel(character rune) bool {
	if character < utf8.RuneSelf {
		return unicode.IsLetter(character)
	}
	return character != utf8.RuneError && !unicode.IsSpace(character) && !unicode.IsControl(character)
}

// scan splits an equation into terms. If it is explicit, the last is the output.
func scan(equation string) (terms []term, explicit bool, err error) {
	terms = append(make([]term, 0, strings.Count(equation, ",")+2), term{ellipsis: -1})
	labels, first := make([]string, 0, len(equation)), 0
	for at := 0; at < len(equation); {
		character, width := utf8.DecodeRuneInString(equation[at:])
		current, fault := &terms[len(terms)-1], ""
		switch {
		case isLabel(character):
			labels = append(labels, equation[at:at+width])
			current.labels = labels[first:]
		case unicode.IsSpace(character):
		case character == ',' && explicit:
			fault = "a comma in the output"
		case character == ',':
			terms, first = append(terms, term{ellipsis: -1}), len(labels)
		case strings.HasPrefix(equation[at:], "->"):
			if explicit {
				fault = `a second "->"`
			}
			terms, first, explicit, width = append(terms, term{ellipsis: -1}), len(labels), true, len("->")
		case strings.HasPrefix(equation[at:], ellipsis):
			if current.ellipsis >= 0 {
				fault = "a second ellipsis in one term"
			}
			current.ellipsis, width = len(current.labels), len(ellipsis)
		default:
			fault = fmt.Sprintf(`%q is not a letter, a comma, "->" or "..."`, equation[at:at+width])
		}
		if fault != "" {
			place := fmt.Sprintf("operand %d", len(terms))
			if explicit {
				place = "output"
			}
			return nil, false, fmt.Errorf("%s: %w: character %d: %s", place, ErrEquation, utf8.RuneCountInString(equation[:at])+1, fault)
		}
		at += width
	}
	return terms, explicit, nil
}

func parse(equation string, shapes [][]int) (*problem, error) {
	terms, explicit, err := scan(equation)
	if err != nil {
		return nil, err
	}
	var output term
	if explicit {
		terms, output = terms[:len(terms)-1], terms[len(terms)-1]
	}
	if len(terms) != len(shapes) {
		return nil, fmt.Errorf("%w: the number of input terms is %d, but the number of operands is %d", ErrEquation, len(terms), len(shapes))
	}
	var broadcast []string
	for operand, input := range terms {
		unnamed := input.unnamed(len(shapes[operand]))
		if unnamed < 0 || unnamed > 0 && input.ellipsis < 0 {
			return nil, fmt.Errorf("operand %d: %w: the term %q is of order %d, but the shape %v is of order %d",
				operand+1, tensor.ErrShape, input, len(input.labels), shapes[operand], len(shapes[operand]))
		}
		for len(broadcast) < unnamed {
			broadcast = append(broadcast, ellipsis+strconv.Itoa(len(broadcast)))
		}
	}
	if explicit && output.ellipsis < 0 && len(broadcast) > 0 {
		return nil, fmt.Errorf(`output: %w: it needs "..." for the axes under the operands' ellipses`, ErrEquation)
	}
	p, err := numberTerms(terms, shapes, broadcast)
	if err != nil {
		return nil, err
	}
	if !explicit {
		output.labels = slices.DeleteFunc(pick(p.names, p.unshared()), func(name string) bool { return strings.HasPrefix(name, ellipsis) })
		slices.Sort(output.labels)
	}
	if err := p.setOutput(output.expand(broadcast)); err != nil {
		return nil, err
	}
	return p, p.broadcast(shapes)
}

// numberTerms numbers the labels, each with its first size other than 1.
func numberTerms(terms []term, shapes [][]int, broadcast []string) (*problem, error) {
	p, err := newProblem(len(terms))
	if err != nil {
		return nil, err
	}
	for operand, shape := range shapes {
		// Ellipses line up at their right ends.
		names := terms[operand].expand(broadcast[len(broadcast)-terms[operand].unnamed(len(shape)):])
		p.inputs[operand] = make([]int, len(shape))
		for position, size := range shape {
			label := p.number(names[position], size)
			if p.sizes[label] == 1 {
				p.sizes[label] = size
			}
			p.inputs[operand][position] = label
		}
	}
	return p, nil
}

// broadcast checks the sizes, and moves each axis of size 1 whose label is
// larger elsewhere to a label that is summed, so that it reads as a constant.
func (p *problem) broadcast(shapes [][]int) error {
	for operand, labels := range p.inputs {
		shape := shapes[operand]
		for position, label := range labels {
			// A diagonal does not broadcast.
			if first := slices.Index(labels, label); shape[first] != shape[position] {
				return fmt.Errorf("operand %d: %w: label %q has size %d, but size %d on an earlier axis",
					operand+1, tensor.ErrShape, p.names[label], shape[position], shape[first])
			}
		}
		for position, label := range labels {
			if shape[position] == 1 && p.sizes[label] != 1 {
				labels[position] = p.number(p.names[label]+"=1", 1)
			} else if err := p.checkSize(operand, label, shape[position]); err != nil {
				return err
			}
		}
	}
	return nil
}
