package contract

import (
	"fmt"
	"slices"

	"github.com/tensorail/tensorail/internal/pathsearch"
	"github.com/tensorail/tensorail/tensor"
)

// A Network describes a contraction by its shapes alone. Labels that Output
// leaves out are summed, and a label repeated in one input takes a diagonal.
// The JSON form is the one that opt_einsum and cotengra use.
type Network struct {
	// Inputs holds each operand's labels, axis by axis.
	Inputs [][]string `json:"inputs"`
	// Output holds the result's labels, in order.
	Output []string `json:"output"`
	// Sizes holds the size of every label.
	Sizes map[string]int `json:"size_dict"`
}

// NewNetwork returns the network that [Onto] contracts, given each operand's axes.
// Run a plan for it with [Plan.RunByLabel].
func NewNetwork(output []string, operands ...[]tensor.Axis) (Network, error) {
	numbered, err := numberAxes(operands)
	if err == nil {
		err = numbered.setOutput(output)
	}
	if err != nil {
		return Network{}, err
	}
	return numbered.network(), nil
}

// A problem is a checked network whose labels are numbered from 0.
type problem struct {
	inputs [][]int
	output []int
	names  []string
	sizes  []int
	lookup map[string]int // nil while a scan of names is quicker
}

// newProblem reserves room for the labels of a small contraction.
func newProblem(operands int) (*problem, error) {
	if operands == 0 {
		return nil, fmt.Errorf("%w: there are no operands", tensor.ErrShape)
	}
	const usualLabels = 8
	return &problem{
		inputs: make([][]int, operands),
		names:  make([]string, 0, usualLabels),
		sizes:  make([]int, 0, usualLabels),
	}, nil
}

// find returns the number of a label, or -1.
func (p *problem) find(name string) int {
	if p.lookup == nil {
		return slices.Index(p.names, name)
	}
	if label, ok := p.lookup[name]; ok {
		return label
	}
	return -1
}

// number returns the number of a label, adding it with that size if it is new.
func (p *problem) number(name string, size int) int {
	const longestScan = 32
	if label := p.find(name); label >= 0 {
		return label
	}
	p.names, p.sizes = append(p.names, name), append(p.sizes, size)
	if p.lookup == nil && len(p.names) > longestScan {
		p.lookup = map[string]int{}
	}
	for label := len(p.lookup); p.lookup != nil && label < len(p.names); label++ {
		p.lookup[p.names[label]] = label
	}
	return len(p.names) - 1
}

func numberAxes(operands [][]tensor.Axis) (*problem, error) {
	p, err := newProblem(len(operands))
	if err != nil {
		return nil, err
	}
	for operand, axes := range operands {
		p.inputs[operand] = make([]int, len(axes))
		for position, axis := range axes {
			label := p.number(axis.Label, axis.Size)
			if err := p.checkSize(operand, label, axis.Size); err != nil {
				return nil, err
			}
			p.inputs[operand][position] = label
		}
	}
	return p, nil
}

// checkSize compares an operand's size for a label with the first one seen.
func (p *problem) checkSize(operand, label, size int) error {
	if size < 0 {
		return fmt.Errorf("operand %d: %w: label %q has the negative size %d", operand+1, tensor.ErrShape, p.names[label], size)
	}
	if size == p.sizes[label] {
		return nil
	}
	first := slices.IndexFunc(p.inputs[:operand], func(labels []int) bool { return slices.Contains(labels, label) })
	where := "on an earlier axis"
	if first >= 0 {
		where = fmt.Sprintf("in operand %d", first+1)
	}
	return fmt.Errorf("operand %d: %w: label %q has size %d, but size %d %s",
		operand+1, tensor.ErrShape, p.names[label], size, p.sizes[label], where)
}

func (p *problem) setOutput(names []string) error {
	p.output = make([]int, len(names))
	taken := make([]bool, len(p.names))
	for position, name := range names {
		label := p.find(name)
		if label < 0 {
			return fmt.Errorf("output: %w: no operand has the label %q", tensor.ErrLabel, name)
		}
		if taken[label] {
			return fmt.Errorf("output: %w: %q is repeated", tensor.ErrLabel, name)
		}
		p.output[position], taken[label] = label, true
	}
	return nil
}

// unshared returns the labels that are on one axis only, in order of appearance.
func (p *problem) unshared() []int {
	counts := make([]int, len(p.names))
	for _, labels := range p.inputs {
		for _, label := range labels {
			counts[label]++
		}
	}
	labels := counts[:0] // never ahead of the count being read
	for label, count := range counts {
		if count == 1 {
			labels = append(labels, label)
		}
	}
	return labels
}

func (n Network) numbered() (*problem, error) {
	operands := make([][]tensor.Axis, len(n.Inputs))
	for operand, names := range n.Inputs {
		for _, name := range names {
			size, ok := n.Sizes[name]
			if !ok {
				return nil, fmt.Errorf("operand %d: %w: no size is given for %q", operand+1, tensor.ErrLabel, name)
			}
			operands[operand] = append(operands[operand], tensor.Dim(name, size))
		}
	}
	p, err := numberAxes(operands)
	if err != nil {
		return nil, err
	}
	return p, p.setOutput(n.Output)
}

func (p *problem) network() Network {
	network := Network{Output: pick(p.names, p.output), Sizes: make(map[string]int, len(p.names))}
	for _, labels := range p.inputs {
		network.Inputs = append(network.Inputs, pick(p.names, labels))
	}
	for label, name := range p.names {
		network.Sizes[name] = p.sizes[label]
	}
	return network
}

func (p *problem) graph() *pathsearch.Graph { return pathsearch.NewGraph(p.inputs, p.output, p.sizes) }

// isZero reports whether some label has no values, which leaves nothing to sum.
func (p *problem) isZero() bool { return slices.Contains(p.sizes, 0) }

func (p *problem) outputAxes() []tensor.Axis {
	axes := make([]tensor.Axis, len(p.output))
	for position, label := range p.output {
		axes[position] = tensor.Dim(p.names[label], p.sizes[label])
	}
	return axes
}

// pick returns the values at the given positions.
func pick[V any](values []V, positions []int) []V {
	picked := make([]V, len(positions))
	for k, position := range positions {
		picked[k] = values[position]
	}
	return picked
}
