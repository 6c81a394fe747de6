package sketching

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/tensorail/tensorail/internal/blocks"
	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/sampling"
)

// A layout is a sketch applied to a chain or a tree of variables. It is immutable.
type layout struct {
	vars        []sampling.Variable // in column order
	order       []int               // the column of each site
	sites       []Site
	allSites    []int // 0, 1, 2, ...
	sketch      Sketch
	shrinkage   *Shrinkage  // or nil
	tree        *treeLayout // nil for a chain
	left, right stack
	recursive   bool
	// windowed says that each core is a marginal of nearby sites, and counted
	// that those are all categorical as well.
	windowed, counted bool
	// offsets[k] is where the sums of core k start in an array: the core, its bond
	// unless the sketch is recursive, any Gram matrices, and the weight of its rows.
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
	l := &layout{vars: slices.Clone(vars), order: order, sites: make([]Site, len(vars)), allSites: blocks.Upto(len(vars)), sketch: orDefault(sketch)}
	_, l.recursive = l.sketch.(Recursive)
	sketch, l.shrinkage = withoutShrinkage(sketch)
	on, isTree := sketch.(onTree)
	if isTree {
		sketch, l.order = on.sketch, l.allSites
	}
	l.windowed = sketch.describe().Kind == markovKind
	l.counted = l.windowed
	for site, column := range l.order {
		if l.sites[site], err = newSite(vars[column]); err != nil {
			return nil, fmt.Errorf("column %d (%s): %w", column+1, vars[column].Name, err)
		}
		l.windowed = l.windowed && !l.sites[site].approximate
		l.counted = l.counted && l.sites[site].categorical()
	}
	if l.shrinkage != nil {
		if sketch, err = l.prepareShrinkage(sketch); err != nil {
			return nil, err
		}
	}
	// Off a chain the stacks stay like this, with no families.
	l.left = stack{side: side{l.sites, false}, extent: extent{sizes: uniformSizes(len(l.sites), 1)}}
	l.right = stack{side: side{l.sites, true}, extent: l.left.extent}
	switch planner, isPlanner := sketch.(planner); {
	case isTree:
		l.recursive = l.counted
		l.tree, err = newTreeLayout(on.tree, sketch, l.sites)
	case isPlanner:
		return l, l.adopt(planner)
	default:
		if l.left, err = newStack(sketch, l.left.side); err == nil {
			l.right, err = newStack(sketch, l.right.side)
		}
	}
	if err != nil {
		return nil, err
	}
	return l, cmp.Or(l.placeSums(), l.checkScale())
}

// adopt leaves the sums to a planner, if they and one total of them fit in memory.
func (l *layout) adopt(sketch planner) (err error) {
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
	logOf := func(site int) float64 { return math.Log(floats.Norm(l.sites[site].Constant, math.Inf(1))) }
	for k := range l.cores() {
		total := 0.0
		for _, site := range l.reads(k) {
			total += logOf(site)
		}
		if math.Abs(total) > largestLog {
			worst := l.sites[slices.MaxFunc(l.reads(k), func(a, b int) int { return cmp.Compare(math.Abs(logOf(a)), math.Abs(logOf(b))) })]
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
	l.offsets = make([]int, l.cores()+1)
	for k := range l.cores() {
		left, size, right := l.shape(k)
		below, above := l.gramRows(k)
		cells := (float64(left)*float64(size)+float64(l.bondRows(k)))*float64(right) + float64(below)*float64(below) + float64(above)*float64(above) + 1
		if total += cells; cells > largest {
			largest, worst = cells, k
		}
		l.offsets[k+1] = int(min(total, 1<<62))
	}
	if err := memory.Check(8 * total * float64(l.arrays()+momentArrays)); err != nil {
		left, size, right := l.shape(worst)
		return fmt.Errorf("sketch of %d × %d × %d numbers at %s: %w", left, size, right, l.place(worst), err)
	}
	return nil
}

// cores returns how many there are: one for each site of a chain, or node of a tree.
func (l *layout) cores() int {
	if l.tree != nil {
		return len(l.tree.cores)
	}
	return len(l.sites)
}

// place names a core for a message.
func (l *layout) place(k int) string {
	if l.tree != nil {
		return l.tree.place(l.tree.cores[k].node)
	}
	return fmt.Sprintf("site %d (%s)", k, l.sites[k].Variable.Name)
}

// namesRead names, for a message, the variables that a core reads.
func (l *layout) namesRead(k int) string {
	var names []string
	for _, site := range slices.Compact(slices.Sorted(slices.Values(l.reads(k)))) {
		names = append(names, l.sites[site].Variable.Name)
	}
	if l.tree == nil {
		return fmt.Sprintf("from %s to %s", names[0], names[len(names)-1])
	}
	return "of " + strings.Join(names, ", ")
}

// shape returns that of a core.
func (l *layout) shape(k int) (left, size, right int) {
	if l.tree != nil {
		return l.tree.coreShape(k)
	}
	return l.left.sizes[k], l.sites[k].Size, l.right.sizes[l.right.site(k)]
}

// passed returns how many left functions the bond after a core has, or 0 if there is none.
func (l *layout) passed(k int) int {
	switch {
	case l.tree != nil:
		return l.tree.cores[k].below.size
	case k == len(l.sites)-1:
		return 0
	}
	return l.left.sizes[k+1]
}

// bondRows returns the rows of the bond that is summed beside a core.
func (l *layout) bondRows(k int) int {
	if l.recursive {
		return 0
	}
	return l.passed(k)
}

// gramRows returns the sizes of the two Gram matrices that are summed beside a core.
func (l *layout) gramRows(k int) (left, right int) {
	if l.shrinkage == nil || l.counted || l.passed(k) == 0 {
		return 0, 0
	}
	_, _, right = l.shape(k)
	return l.passed(k), right
}

// reads lists the sites on which a core's sums depend. For a Markov sketch they are its axes.
func (l *layout) reads(k int) []int {
	if l.tree != nil {
		return l.tree.cores[k].reads
	}
	first, end := l.window(k)
	return l.allSites[first:end]
}

// window is reads on a chain, where the sites are a range.
func (l *layout) window(site int) (first, end int) {
	return max(0, site-l.left.width), min(len(l.sites), site+l.right.width+1)
}

// cells returns the length of an array of sums.
func (l *layout) cells() int {
	if l.plan != nil {
		_, cells := l.plan.size()
		return cells
	}
	return l.offsets[l.cores()]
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

// sums splits a core's share of an array.
func (l *layout) sums(array []float64, k int) (core, bond []float64, weight *float64) {
	left, size, right := l.shape(k)
	share := array[l.offsets[k]:l.offsets[k+1]]
	return share[:left*size*right], share[left*size*right:][:l.bondRows(k)*right], &share[len(share)-1]
}

// gramSums returns the rest of that share, which is empty without shrinkage.
func (l *layout) gramSums(array []float64, k int) (left, right []float64) {
	below, above := l.gramRows(k)
	end := l.offsets[k+1] - 1
	return array[end-above*above-below*below:][:below*below], array[end-above*above : end]
}

func (l *layout) categorical() bool {
	return !slices.ContainsFunc(l.sites, func(site Site) bool { return !site.categorical() })
}
