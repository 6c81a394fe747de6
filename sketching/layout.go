package sketching

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tensorail/tensorail/internal/blocks"
	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/sampling"
)

// A layout is a sketch applied to a chain of variables. It is immutable.
type layout struct {
	vars        []sampling.Variable // in column order
	order       []int               // the column of each site
	sites       []Site
	sketch      Sketch
	left, right stack
	recursive   bool
	// windowed says that each core is a marginal of adjacent sites, and counted
	// that those are all categorical as well.
	windowed, counted bool
	// offsets[k] is where the sums of site k start in an array: its core, its
	// bond unless the sketch is recursive, and the weight of its rows.
	offsets []int
	// plan is that of a [planner], whose layout has no functions and no offsets.
	plan plan
}

// A stack is the families of one side, laid end to end.
type stack struct {
	side
	extent
	families []family
}

func newLayout(vars []sampling.Variable, sketch Sketch, order []int) (*layout, error) {
	if err := sampling.CheckVariables(vars); err != nil {
		return nil, err
	}
	order, err := completeOrder(order, len(vars))
	if err != nil {
		return nil, err
	}
	l := &layout{vars: slices.Clone(vars), order: order, sites: make([]Site, len(vars)), sketch: orDefault(sketch)}
	_, l.recursive = l.sketch.(Recursive)
	l.windowed = l.sketch.describe().Kind == markovKind
	l.counted = l.windowed
	for site, column := range order {
		if l.sites[site], err = newSite(vars[column]); err != nil {
			return nil, fmt.Errorf("column %d (%s): %w", column+1, vars[column].Name, err)
		}
		l.windowed = l.windowed && !l.sites[site].approximate
		l.counted = l.counted && l.sites[site].categorical()
	}
	if sketch, ok := l.sketch.(planner); ok {
		return l, l.adopt(sketch)
	}
	if l.left, err = newStack(l.sketch, side{l.sites, false}); err != nil {
		return nil, err
	}
	if l.right, err = newStack(l.sketch, side{l.sites, true}); err != nil {
		return nil, err
	}
	return l, cmp.Or(l.placeSums(), l.checkScale())
}

// adopt leaves the sums to a planner, if they and one total of them fit in memory.
func (l *layout) adopt(sketch planner) (err error) {
	l.left = stack{side: side{l.sites, false}, extent: extent{sizes: uniformSizes(len(l.sites), 1)}}
	l.right = stack{side: side{l.sites, true}, extent: l.left.extent}
	if l.plan, err = sketch.plan(l); err != nil {
		return err
	}
	arrays, cells := l.plan.size()
	if err := memory.Check(8 * float64(cells) * float64(arrays+1)); err != nil {
		return fmt.Errorf("sketch of %d × %d numbers: %w", arrays, cells, err)
	}
	return nil
}

// checkScale refuses a window whose products of basis functions would overflow, or
// lose their digits to underflow. An orthonormal function is as large as the
// inverse root of its interval's length.
func (l *layout) checkScale() error {
	const largestLog = 600 // leaves room for the weights below the 709 of float64
	if !l.windowed || l.counted {
		return nil
	}
	logOf := func(site Site) float64 { return math.Log(floats.Norm(site.Constant, math.Inf(1))) }
	for site := range l.sites {
		first, end := l.window(site)
		total := 0.0
		for _, other := range l.sites[first:end] {
			total += logOf(other)
		}
		if math.Abs(total) > largestLog {
			worst := slices.MaxFunc(l.sites[first:end], func(a, b Site) int { return cmp.Compare(math.Abs(logOf(a)), math.Abs(logOf(b))) })
			low, high := worst.Basis.Domain()
			return fmt.Errorf("column %q: %w: on [%.3g, %.3g] the products of its basis functions and its neighbours' are beyond the range of float64; change the units",
				worst.Variable.Name, sampling.ErrVariable, low, high)
		}
	}
	return nil
}

func completeOrder(order []int, columns int) ([]int, error) {
	identity := blocks.Upto(columns)
	if len(order) == 0 {
		return identity, nil
	}
	if !slices.Equal(slices.Sorted(slices.Values(order)), identity) {
		return nil, fmt.Errorf("%w: the order must list each of the columns 0 to %d once", sampling.ErrVariable, columns-1)
	}
	return slices.Clone(order), nil
}

func newStack(sketch Sketch, side side) (stack, error) {
	families, err := sketch.families(side)
	if err != nil {
		return stack{}, err
	}
	s := stack{side, extent{sizes: uniformSizes(side.len(), 0)}, families}
	for _, family := range families {
		s.width = max(s.width, family.dimensions().width)
		for position := 1; position < side.len(); position++ {
			if err := side.checkCount(position-1, float64(s.sizes[position])+float64(family.dimensions().sizes[position])); err != nil {
				return stack{}, err
			}
			s.sizes[position] += family.dimensions().sizes[position]
		}
	}
	return s, nil
}

// placeSums sets the offsets, if the sums and their moments fit in memory.
func (l *layout) placeSums() error {
	const momentArrays = 2 // the cores and their noise
	total, largest, worst := 0.0, 0.0, 0
	l.offsets = make([]int, len(l.sites)+1)
	for site := range l.sites {
		left, size, right := l.shape(site)
		cells := (float64(left)*float64(size)+float64(l.bondRows(site)))*float64(right) + 1
		if total += cells; cells > largest {
			largest, worst = cells, site
		}
		l.offsets[site+1] = int(min(total, 1<<62))
	}
	if err := memory.Check(8 * total * float64(l.arrays()+momentArrays)); err != nil {
		left, size, right := l.shape(worst)
		return fmt.Errorf("sketch of %d × %d × %d numbers at site %d (%s): %w", left, size, right, worst, l.sites[worst].Variable.Name, err)
	}
	return nil
}

// shape returns the shape of a site's core.
func (l *layout) shape(site int) (left, size, right int) {
	return l.left.sizes[site], l.sites[site].Size, l.right.sizes[l.right.site(site)]
}

// bondRows returns the rows of the bond that is summed beside a site's core.
func (l *layout) bondRows(site int) int {
	if l.recursive || site == len(l.sites)-1 {
		return 0
	}
	return l.left.sizes[site+1]
}

// window returns the sites [first, end) on which a site's sums depend.
func (l *layout) window(site int) (first, end int) {
	return max(0, site-l.left.width), min(len(l.sites), site+l.right.width+1)
}

// cells returns the length of an array of sums.
func (l *layout) cells() int {
	if l.plan != nil {
		_, cells := l.plan.size()
		return cells
	}
	return l.offsets[len(l.sites)]
}

// arrays returns how many copies of the sums an accumulator keeps.
func (l *layout) arrays() int {
	if l.plan != nil {
		arrays, _ := l.plan.size()
		return arrays
	}
	if l.counted {
		return countedArrays
	}
	return quarters
}

// sums splits a site's share of an array.
func (l *layout) sums(array []float64, site int) (core, bond []float64, weight *float64) {
	left, size, right := l.shape(site)
	share := array[l.offsets[site]:l.offsets[site+1]]
	last := len(share) - 1
	return share[:left*size*right], share[left*size*right : last], &share[last]
}

func (l *layout) categorical() bool {
	return !slices.ContainsFunc(l.sites, func(site Site) bool { return !site.categorical() })
}
