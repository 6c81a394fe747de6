package contract

import (
	"context"
	"fmt"
	"math"
	"strings"
	"sync"
	"text/tabwriter"

	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/internal/pathsearch"
	"github.com/tensorail/tensorail/tensor"
)

// Options are the settings of a plan. The zero value is a good default.
type Options struct {
	// Optimiser chooses the path. Nil picks by size: the optimal path for a few
	// operands, and otherwise the greedy one, annealed if it is costly to run.
	Optimiser Optimiser
	// MemoryLimit bounds the bytes of the result and the intermediates of one
	// run; 0 is no limit. It is met by slicing, which may also adapt the path,
	// unless Optimiser is a Path. A limit that would slow the run more than
	// 10,000 times is an error.
	MemoryLimit int64
	// Progress, if not nil, is told how far the default optimiser has come, and
	// how many steps of a run on dense operands are done. Calls never overlap.
	Progress func(stage string, done, total int64)
}

// A Plan contracts operands of given shapes, again and again. It is safe for
// concurrent use, and keeps one set of buffers for each concurrent run.
type Plan[T tensor.Scalar] struct {
	problem  *problem
	graph    *pathsearch.Graph
	merges   []pathsearch.Merge
	schedule *pathsearch.Schedule
	options  Options

	mu        sync.Mutex // guards idle
	idle      []*workspace[T]
	reporting sync.Mutex // held around options.Progress
}

// NewPlan finds a path for the network, and slices it if the memory limit needs
// that. It allocates no buffers, so it also plans what is too large to run.
func NewPlan[T tensor.Scalar](ctx context.Context, network Network, options Options) (*Plan[T], error) {
	numbered, err := network.numbered()
	if err != nil {
		return nil, err
	}
	return newPlan[T](ctx, numbered, options)
}

func newPlan[T tensor.Scalar](ctx context.Context, p *problem, options Options) (plan *Plan[T], err error) {
	plan = &Plan[T]{problem: p, graph: p.graph(), options: options}
	limit := float64(options.MemoryLimit)
	if limit < 0 {
		return nil, fmt.Errorf("%w: the memory limit %d is negative", tensor.ErrOption, options.MemoryLimit)
	}
	if limit > 0 && plan.resultBytes() > limit {
		return nil, fmt.Errorf("result: %w: it needs %s of memory, and the limit is %s",
			tensor.ErrTooLarge, memory.Format(plan.resultBytes()), memory.Format(limit))
	}
	if plan.merges, err = plan.findMerges(ctx); err != nil {
		return nil, err
	}
	plan.schedule = pathsearch.NewSchedule(plan.graph, plan.merges)
	if whole := plan.PeakBytes(); limit > 0 && whole > limit {
		_, fixed := options.Optimiser.(Path)
		room := math.Floor((limit - plan.resultBytes()) / elementBytes[T]())
		if plan.schedule, plan.merges, err = pathsearch.Slice(ctx, plan.graph, plan.merges, room, !fixed); err != nil {
			return nil, err
		}
		if plan.schedule == nil {
			return nil, fmt.Errorf("%w: the contraction needs %s of memory, and no slicing that is under %d times slower meets the limit of %s",
				tensor.ErrTooLarge, memory.Format(whole), pathsearch.MaxSlowdown, memory.Format(limit))
		}
	}
	return plan, nil
}

func (p *Plan[T]) findMerges(ctx context.Context) ([]pathsearch.Merge, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if p.options.Optimiser == nil {
		return searchBySize(ctx, p.graph, p.options.Progress)
	}
	path, err := p.options.Optimiser.Optimise(ctx, p.problem.network())
	if err != nil {
		return nil, err
	}
	return path.merges(p.graph.Len())
}

// Path returns the order of contraction, as pairs.
func (p *Plan[T]) Path() Path { return pathOf(p.merges) }

// Log10Cost returns log10 of the multiply-adds of one run on dense operands,
// over all slices. A pair costs the product of the sizes of its labels. The
// result is 0 if an axis is empty, so that there is no work.
func (p *Plan[T]) Log10Cost() float64 {
	if p.problem.isZero() {
		return 0
	}
	return p.schedule.LogCost * math.Log10(2)
}

// PeakBytes returns the memory of one run on dense operands: the result and the
// intermediates. The operands and the kernels' fixed buffers are not counted.
func (p *Plan[T]) PeakBytes() float64 {
	if p.problem.isZero() {
		return p.resultBytes()
	}
	return p.resultBytes() + p.schedule.Scratch*elementBytes[T]()
}

func (p *Plan[T]) resultBytes() float64 {
	return volume(p.problem.output, p.problem.sizes) * elementBytes[T]()
}

// Slices returns the number of parts that each sliced label is cut into. A run
// repeats the path for every combination of parts.
func (p *Plan[T]) Slices() map[string]int {
	parts := map[string]int{}
	for label, extent := range p.schedule.Extents {
		if size := p.problem.sizes[label]; extent != size {
			parts[p.problem.names[label]] = size / extent
		}
	}
	return parts
}

// String prints the cost, the peak memory and the slices.
func (p *Plan[T]) String() string {
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "operands\t%d\n", p.graph.Len())
	fmt.Fprintf(table, "multiply-adds\t10^%.2f\n", p.Log10Cost())
	fmt.Fprintf(table, "peak memory\t%s\n", memory.Format(p.PeakBytes()))
	if p.schedule.LogSlices > 0 {
		var cuts []string
		parts := p.Slices()
		for _, name := range p.problem.names {
			if parts[name] > 0 {
				cuts = append(cuts, fmt.Sprintf("%s in %d", name, parts[name]))
			}
		}
		fmt.Fprintf(table, "slices\t%.6g (%s)\n", math.Exp2(p.schedule.LogSlices), strings.Join(cuts, ", "))
	}
	// Writes to a strings.Builder cannot fail.
	_ = table.Flush()
	return strings.TrimSuffix(text.String(), "\n")
}
