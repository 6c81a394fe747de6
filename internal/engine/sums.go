package engine

import (
	"slices"
	"sync"

	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
)

// Sums is a network in which each variable is summed against a vector of weights,
// with its messages, which are computed when they are first needed. It is safe for
// concurrent use.
type Sums[T tensor.Scalar] struct {
	*Network[T]
	weights  []Tensor[T]
	total    func() Tensor[T]
	messages func() *Cache[Tensor[T]]
	// padded holds, for each private variable, its factor with one more level: the
	// sum of the others times the weights.
	padded []lazyTensor[T]
}

type lazyTensor[T tensor.Scalar] struct {
	once   sync.Once
	tensor Tensor[T]
}

// Weighted returns the sums of the network against weights: for each variable, a
// tensor with its one axis. Nil weights are all ones.
func (n *Network[T]) Weighted(weights []Tensor[T]) *Sums[T] {
	if weights == nil {
		for _, v := range n.variables {
			weights = append(weights, Ones[T](v.Axis))
		}
	}
	s := &Sums[T]{Network: n, weights: weights, padded: make([]lazyTensor[T], len(weights))}
	cache := NewCache(n.tree, n.stepper(weights, nil))
	s.total = sync.OnceValue(func() Tensor[T] {
		return cache.step(Edge{n.root(), Outside}, cache.Incoming(n.root()))
	})
	s.messages = sync.OnceValue(func() *Cache[Tensor[T]] {
		s.total()
		cache.Fill()
		return cache
	})
	return s
}

// stepper returns the step that multiplies all there is at a node, and keeps the
// open labels besides those of the edge.
func (n *Network[T]) stepper(weights []Tensor[T], open []string) Step[Tensor[T]] {
	return func(edge Edge, incoming []Tensor[T]) Tensor[T] {
		keep := n.separator(edge)
		if open != nil {
			keep = slices.Concat(keep, open)
		}
		return Product(keep, n.operands(edge.From, incoming, weights, -1)...)
	}
}

// operands returns the messages into a node, its factor, and the weights of its
// variables but the one omitted.
func (n *Network[T]) operands(node int, incoming, weights []Tensor[T], omitted int) []Tensor[T] {
	here := &n.nodes[node]
	operands := make([]Tensor[T], 0, len(incoming)+len(here.factors)+len(here.variables))
	operands = append(append(operands, incoming...), here.factors...)
	for _, number := range here.variables {
		if number != omitted {
			operands = append(operands, weights[number])
		}
	}
	return operands
}

// Weights returns those of a variable.
func (s *Sums[T]) Weights(variable int) Tensor[T] { return s.weights[variable] }

// Total returns the sum over all labels, as a tensor with no axes.
func (s *Sums[T]) Total() Tensor[T] { return s.total() }

// Message returns the sum of all that lies behind an edge.
func (s *Sums[T]) Message(from, to int) Tensor[T] { return s.messages().Message(from, to) }

// Toward returns the sum over all labels but one variable, without its own weights.
func (s *Sums[T]) Toward(variable int) Tensor[T] {
	v := s.variables[variable]
	return Product([]string{v.Label}, s.operands(v.home, s.messages().Incoming(v.home), s.weights, variable)...)
}

// With returns the total with other weights for some variables, and with the open
// labels not summed. Each of those is one of these variables, or a further axis of
// their weights. Only the messages between the variables are computed again.
func (s *Sums[T]) With(replaced map[int]Tensor[T], open ...string) Tensor[T] {
	if len(replaced) == 0 {
		return s.Total()
	}
	weights, root := slices.Clone(s.weights), len(s.nodes)
	cache := s.messages().Fork(s.stepper(weights, open))
	for number, own := range replaced {
		home := s.variables[number].home
		weights[number], root = own, min(root, home)
		cache.Changed(home)
	}
	return cache.Collect(root)
}

// Magnitude returns the greatest value that the total takes if the signs are
// dropped at one node: from its factor, its messages, and these weights in place of
// its own. Rounding errors of the total are relative to that.
func (s *Sums[T]) Magnitude(weights []Tensor[T]) (largest scale.Number[T], err error) {
	for node := range s.nodes {
		operands := s.operands(node, s.messages().Incoming(node), weights, -1)
		for i, operand := range operands {
			operands[i] = operand.Abs()
		}
		sum := Product(nil, operands...)
		if sum.err != nil {
			return largest, sum.err
		}
		if number := sum.Number(); largest.Mantissa == 0 || number.Mantissa != 0 && number.Exponent > largest.Exponent {
			largest = number
		}
	}
	return largest, nil
}

func (s *Sums[T]) paddedFactor(variable int) Tensor[T] {
	own := &s.padded[variable]
	own.once.Do(func() { own.tensor = s.pad(variable) })
	return own.tensor
}

func (s *Sums[T]) pad(variable int) Tensor[T] {
	v := s.variables[variable]
	factor := s.nodes[v.home].factors[0]
	axes := union([]tensor.Axis{v.Axis}, factor.axes)
	levels, summed := Product(labelsOf(axes), factor), Product(labelsOf(axes[1:]), factor, s.weights[variable])
	for _, part := range [...]Tensor[T]{levels, summed} {
		if part.err != nil {
			return part
		}
	}
	axes[0].Size++
	return FromNumbers(append(levels.Numbers(), summed.Numbers()...), axes...)
}
