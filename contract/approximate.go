package contract

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/tensorail/tensorail/internal/pathsearch"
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

// Approximate multiplies the operands, matching axes by label, and sums over every label
// that is not in output. It compresses bonds on the way, for networks too wide to contract
// exactly. It sweeps across the network, and holds all that it has passed as a tensor
// train with a site for each open label. The truncation applies to each bond of that
// boundary, each time it changes; at a fixed rank, the time for a lattice grows with its
// number of tensors.
//
// The sweep is found from the labels alone, so the operands may come in any order.
// Any network will do, but one that is not planar needs sites to be exchanged,
// which costs time and accuracy.
//
// The result is exact, as by [Plan.RunScaled], with the zero truncation, for a tree
// with no output labels, if the boundary is never larger than the result, or if Tol
// is 0 and no bond could exceed MaxRank.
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
		return contractExactly(ctx, p, nil, operands)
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
	groups, graph := pathsearch.Coarsen(p.graph())
	sweeps, err := pathsearch.Sweeps(ctx, graph)
	if err != nil {
		return Approximation[T]{}, err
	}
	for _, sweep := range sweeps {
		// As one tensor, such a boundary is no larger than the result or than a site.
		if rank, cells := sweep.Extremes(graph); cells <= float64(result.Len()) || truncation.Tol == 0 && rank <= float64(truncation.MaxRank) {
			return contractExactly(ctx, p, pathOf(sweep.Merges(groups)), operands)
		}
	}
	network, err := coarsen(ctx, p, groups, operands)
	if err != nil {
		return Approximation[T]{}, err
	}
	front, err := network.cross(ctx, sweeps, truncation)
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
	tensors  []*tensor.Dense[T]
	output   []string // less the labels of size 1, which do not change the order of cells
	exponent int
}

// coarsen makes the contractions that need no compression, and balances what is left.
func coarsen[T tensor.Scalar](ctx context.Context, p *problem, groups []pathsearch.Group, operands []tensor.Tensor[T]) (*coarseNetwork[T], error) {
	open := slices.DeleteFunc(slices.Clone(p.output), func(label int) bool { return p.sizes[label] == 1 })
	network, products := &coarseNetwork[T]{output: numerals(open)}, make([]wideTensor[T], len(groups))
	for index, group := range groups {
		var err error
		if products[index], err = contractGroup(ctx, p, group, operands); err != nil {
			return nil, placed(fmt.Sprintf("operand %d", group.Operands[0]+1), err)
		}
	}
	if err := balance(ctx, products); err != nil {
		return nil, err
	}
	for _, product := range products {
		network.tensors, network.exponent = append(network.tensors, product.rounded), network.exponent+product.round()
	}
	return network, nil
}

// cross returns the boundary that is left by the best sweep.
func (n *coarseNetwork[T]) cross(ctx context.Context, sweeps []pathsearch.Sweep, truncation tensor.Truncation) (*boundary[T], error) {
	// Rival sweeps are tried at this rank, at which a move takes hardly longer than
	// its bookkeeping. The one that discards least there mostly does at any rank.
	const trialRank = 8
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

// contractExactly is Approximate with nothing discarded.
func contractExactly[T tensor.Scalar](ctx context.Context, p *problem, optimiser Optimiser, operands []tensor.Tensor[T]) (Approximation[T], error) {
	plan, err := newPlan[T](ctx, p, Options{Optimiser: optimiser})
	if err != nil {
		return Approximation[T]{}, err
	}
	exact, err := plan.RunScaled(ctx, operands...)
	return Approximation[T]{Scaled: exact}, err
}

// contractGroup returns the exact contraction of a group.
func contractGroup[T tensor.Scalar](ctx context.Context, p *problem, group pathsearch.Group, operands []tensor.Tensor[T]) (product wideTensor[T], err error) {
	part, err := newProblem(len(group.Operands))
	if err != nil {
		return product, err
	}
	for place, position := range group.Operands {
		for _, label := range p.inputs[position] {
			part.inputs[place] = append(part.inputs[place], part.number(strconv.Itoa(label), p.sizes[label]))
		}
	}
	if err := part.setOutput(numerals(slices.Concat(group.Legs...))); err != nil {
		return product, err
	}
	plan, err := newPlan[T](ctx, part, Options{Optimiser: pathOf(group.Merges)})
	if err == nil {
		product, err = plan.runWide(ctx, pick(operands, group.Operands))
	}
	if err != nil {
		return product, err
	}
	axes := make([]tensor.Axis, len(group.Legs))
	for position, fused := range group.Legs {
		axes[position] = tensor.Dim(strconv.Itoa(fused[0]), int(volume(fused, p.sizes)))
	}
	product.rounded, err = tensor.FromSlice(product.rounded.Data(), axes...)
	return product, err
}

func numerals(labels []int) []string {
	names := make([]string, len(labels))
	for k, label := range labels {
		names[k] = strconv.Itoa(label)
	}
	return names
}
