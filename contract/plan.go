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
	// unless Optimiser is a Path. A limit that no slicing meets is an error. One
	// far below the unsliced peak can multiply the work: see [Plan.Log10Cost].
	MemoryLimit int64
	// Progress, if not nil, is told how far the default optimiser has come, and
	// how many steps are done of a run on dense operands, of a scaled run or of
	// gradients. Calls never overlap.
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

	mu        sync.Mutex // guards what is kept between runs
	idle      []*workspace[T]
	programs  []*denseProgram[T] // of scaled runs and gradients, the latest last
	scratches [][]T              // for those programs
	reporting sync.Mutex         // held around options.Progress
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
	room := plan.roomBeside(plan.resultBytes())
	order, err := plan.findOrder(ctx, room)
	if err != nil {
		return nil, err
	}
	if plan.schedule = pathsearch.NewSchedule(plan.graph, order); plan.schedule.Scratch > room {
		_, fixed := options.Optimiser.(Path)
		if order, err = pathsearch.Slice(ctx, plan.graph, order.Merges, room, !fixed); err != nil {
			return nil, err
		}
		if order.Extents == nil {
			return nil, fmt.Errorf("%w: the contraction needs %s of memory, and no slicing meets the limit of %s",
				tensor.ErrTooLarge, memory.Format(plan.PeakBytes()), memory.Format(limit))
		}
		plan.schedule = pathsearch.NewSchedule(plan.graph, order)
	}
	plan.merges = order.Merges
	return plan, nil
}

// roomBeside returns the elements that the memory limit leaves to intermediates
// once so many bytes are taken.
func (p *Plan[T]) roomBeside(bytes float64) float64 {
	if p.options.MemoryLimit == 0 || p.problem.isZero() {
		return noLimit
	}
	return math.Floor((float64(p.options.MemoryLimit) - bytes) / elementBytes[T]())
}

// findOrder runs the optimiser. Only the default one and annealing make use
// of the room, in elements, that the intermediates have.
func (p *Plan[T]) findOrder(ctx context.Context, room float64) (order pathsearch.Order, err error) {
	if err := ctx.Err(); err != nil {
		return order, err
	}
	switch optimiser := p.options.Optimiser.(type) {
	case nil:
		return searchBySize(ctx, p.graph, room, p.options.Progress)
	case Anneal:
		return optimiser.search(ctx, p.graph, room)
	}
	path, err := p.options.Optimiser.Optimise(ctx, p.problem.network())
	if err == nil {
		order.Merges, err = path.merges(p.graph.Len())
	}
	return order, err
}

// checkSlices refuses a run that would look like a hang. Slicing every label
// meets almost any limit, at a cost that no machine could pay.
func (p *Plan[T]) checkSlices(schedule *pathsearch.Schedule) error {
	const mostSlices = 1e12 // days of work, however small each is
	if schedule.LogSlices <= math.Log2(mostSlices) {
		return nil
	}
	return fmt.Errorf("%w: the memory limit of %s takes 10^%.1f slices, and a run can have %g",
		tensor.ErrTooLarge, memory.Format(float64(p.options.MemoryLimit)), log10Slices(schedule), mostSlices)
}

func log10Slices(schedule *pathsearch.Schedule) float64 { return schedule.LogSlices * math.Log10(2) }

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
		count := fmt.Sprintf("%.0f", math.Exp2(p.schedule.LogSlices))
		if log10Slices(p.schedule) > 6 {
			count = fmt.Sprintf("10^%.2f", log10Slices(p.schedule))
		}
		fmt.Fprintf(table, "slices\t%s (%s)\n", count, strings.Join(cuts, ", "))
	}
	// Writes to a strings.Builder cannot fail.
	_ = table.Flush()
	return strings.TrimSuffix(text.String(), "\n")
}
