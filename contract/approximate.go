package contract

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/tensorail/tensorail/internal/pathsearch"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
)

// An Approximation is the result of [Approximate], and what was lost on the way.
type Approximation[T tensor.Scalar] struct {
	Scaled[T]
	// Discarded is the root of the sum of the squares of all truncations' errors,
	// each in the Frobenius norm and relative to the boundary that it cut. With 0
	// the result is exact but for rounding. It is a guide to the result's error and
	// no bound on it, since the rest of the network may weigh what was cut more or
	// less than what was kept.
	Discarded float64
	// Rank is the largest bond that the boundary had, or 0 if it needed no bonds.
	Rank int
}

// Approximate is [Onto] with compressed bonds, for networks too wide to contract
// exactly. It sweeps across the network, and holds all that it has passed as a
// tensor train with a site for each open label. The truncation applies to each bond
// of that boundary, each time it changes; at a fixed rank, the time for a lattice
// grows with its number of tensors.
//
// The sweep is found from the labels alone, so the operands may come in any order.
// Any network will do, but one that is not planar needs sites to be exchanged,
// which costs time and accuracy. Trees and chains are contracted exactly. So is
// a network whose boundary cannot exceed MaxRank, if Tol is 0, and with the zero
// truncation any network, as by [Plan.RunScaled].
//
// A sparse operand that is not part of such an exact step is made dense. An operand
// with NaN or an infinity is an error that wraps [tensor.ErrNotFinite].
func Approximate[T tensor.Scalar](ctx context.Context, output []string, truncation tensor.Truncation, operands ...tensor.Tensor[T]) (Approximation[T], error) {
	if err := truncation.Check(); err != nil {
		return Approximation[T]{}, err
	}
	p, err := byLabelsOnto(output, operands)
	if err != nil {
		return Approximation[T]{}, err
	}
	if truncation == (tensor.Truncation{}) || p.isZero() {
		exact, exponent, err := contractScaled(ctx, p, nil, operands)
		if err != nil {
			return Approximation[T]{}, err
		}
		return Approximation[T]{Scaled: scaledBy(exact, exponent)}, nil
	}
	for position, operand := range operands {
		if err := checkFinite(operand); err != nil {
			return Approximation[T]{}, fmt.Errorf("operand %d: %w", position+1, err)
		}
	}
	result, err := newResult[T](p)
	if err != nil {
		return Approximation[T]{}, err
	}
	network, err := coarsen(ctx, p, operands)
	if err != nil {
		return Approximation[T]{}, err
	}
	front, err := network.cross(ctx, truncation)
	if err != nil {
		return Approximation[T]{}, placed("boundary", err)
	}
	whole, err := Onto(network.output, front.tensors(0, len(front.sites))...)
	if err != nil {
		return Approximation[T]{}, err
	}
	flat, _ := (&banded[T]{band: band[T]{whole.Data(), network.exponent + front.exponent}}).flatten()
	copy(result.Data(), flat.data)
	return Approximation[T]{scaledBy(result, flat.exponent), front.discarded, front.rank}, nil
}

// A coarseNetwork is ready to be swept. It is 2^exponent times the contraction of
// its tensors, whose axes are named by their labels' numbers.
type coarseNetwork[T tensor.Scalar] struct {
	graph    *pathsearch.Graph
	tensors  []*tensor.Dense[T]
	output   []string // less the labels of size 1, which do not change the order of cells
	exponent int
}

// coarsen makes the contractions that need no compression, and balances what is left.
func coarsen[T tensor.Scalar](ctx context.Context, p *problem, operands []tensor.Tensor[T]) (*coarseNetwork[T], error) {
	groups, graph := pathsearch.Coarsen(p.graph())
	open := slices.DeleteFunc(slices.Clone(p.output), func(label int) bool { return p.sizes[label] == 1 })
	network := &coarseNetwork[T]{graph: graph, output: numerals(open)}
	for _, group := range groups {
		product, exponent, err := contractGroup(ctx, p, group, operands)
		if err != nil {
			return nil, placed(fmt.Sprintf("operand %d", group.Operands[0]+1), err)
		}
		network.tensors, network.exponent = append(network.tensors, product), network.exponent+exponent
	}
	err := balance(ctx, network.tensors)
	for _, dense := range network.tensors {
		network.exponent += scale.Normalise(dense.Data())
	}
	return network, err
}

// cross returns the boundary that is left by the best sweep.
func (n *coarseNetwork[T]) cross(ctx context.Context, truncation tensor.Truncation) (*boundary[T], error) {
	// Rival sweeps are tried at this rank, at which a move takes hardly longer than
	// its bookkeeping. The one that discards least there mostly does at any rank.
	const trialRank = 8
	sweeps, err := pathsearch.Sweeps(ctx, n.graph)
	if err != nil {
		return nil, err
	}
	for _, sweep := range sweeps {
		if truncation.Tol == 0 && sweep.Rank(n.graph) <= float64(truncation.MaxRank) {
			return n.followExactly(ctx, sweep)
		}
	}
	best, least, trial := sweeps[0], math.Inf(1), truncation
	if trial.MaxRank == 0 || trial.MaxRank > trialRank {
		trial.MaxRank = trialRank
	}
	for index := 0; len(sweeps) > 1 && index < len(sweeps); index++ {
		front, err := n.follow(ctx, sweeps[index], trial, least)
		if err != nil {
			return nil, err
		}
		if front.discarded < least {
			best, least = sweeps[index], front.discarded
		}
	}
	return n.follow(ctx, best, truncation, math.Inf(1))
}

// follow makes the moves of a sweep, until it has discarded too much.
func (n *coarseNetwork[T]) follow(ctx context.Context, sweep pathsearch.Sweep, truncation tensor.Truncation, tooMuch float64) (*boundary[T], error) {
	front, moves := &boundary[T]{truncation: truncation}, sweep.Moves
	for index := 0; index < len(moves) && front.discarded < tooMuch; index++ {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		var entering *tensor.Dense[T]
		if operand := moves[index].Operand; operand != pathsearch.None {
			entering = n.tensors[operand]
		}
		if err := front.apply(moves[index], entering, moves[min(index+1, len(moves)-1)].From); err != nil {
			return nil, err
		}
	}
	return front, nil
}

// followExactly holds the boundary of a sweep as one tensor. If no bond would be
// cut, that is no larger than a site, is quicker, and keeps entries far below the largest.
func (n *coarseNetwork[T]) followExactly(ctx context.Context, sweep pathsearch.Sweep) (*boundary[T], error) {
	var operands []tensor.Tensor[T]
	for _, move := range sweep.Moves {
		if move.Operand != pathsearch.None {
			operands = append(operands, n.tensors[move.Operand])
		}
	}
	p, err := byLabelsOnto(n.output, operands)
	if err != nil {
		return nil, err
	}
	whole, exponent, err := contractScaled(ctx, p, Path{upTo(len(operands))}, operands)
	return &boundary[T]{sites: []*tensor.Dense[T]{whole}, exponent: exponent}, err
}

// contractScaled returns a contraction divided by 2^exponent.
func contractScaled[T tensor.Scalar](ctx context.Context, p *problem, optimiser Optimiser, operands []tensor.Tensor[T]) (result *tensor.Dense[T], exponent int, err error) {
	plan, err := newPlan[T](ctx, p, Options{Optimiser: optimiser})
	if err != nil {
		return nil, 0, err
	}
	return plan.runScaled(ctx, operands)
}

// contractGroup returns the exact contraction of a group, divided by 2^exponent.
func contractGroup[T tensor.Scalar](ctx context.Context, p *problem, group pathsearch.Group, operands []tensor.Tensor[T]) (*tensor.Dense[T], int, error) {
	part, err := newProblem(len(group.Operands))
	if err != nil {
		return nil, 0, err
	}
	for place, position := range group.Operands {
		for _, label := range p.inputs[position] {
			part.inputs[place] = append(part.inputs[place], part.number(strconv.Itoa(label), p.sizes[label]))
		}
	}
	if err := part.setOutput(numerals(slices.Concat(group.Legs...))); err != nil {
		return nil, 0, err
	}
	product, exponent, err := contractScaled(ctx, part, pathOf(group.Merges), pick(operands, group.Operands))
	if err != nil {
		return nil, 0, err
	}
	axes := make([]tensor.Axis, len(group.Legs))
	for position, fused := range group.Legs {
		axes[position] = tensor.Dim(strconv.Itoa(fused[0]), int(volume(fused, p.sizes)))
	}
	product, err = tensor.FromSlice(product.Data(), axes...)
	return product, exponent, err
}

func numerals(labels []int) []string {
	names := make([]string, len(labels))
	for k, label := range labels {
		names[k] = strconv.Itoa(label)
	}
	return names
}
