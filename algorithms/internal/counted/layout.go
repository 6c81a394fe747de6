package counted

import (
	"slices"

	"github.com/tensorail/tensorail/algorithms/internal/coded"
	"github.com/tensorail/tensorail/internal/engine"
	"github.com/tensorail/tensorail/internal/memory"
)

// A Layout puts a network on a train. Each table sits at the site of one of its family,
// and the bonds carry the others there.
type Layout struct {
	// Order has the column of each site.
	Order []int
	// Hosts has, for each column, the one at whose site its table sits.
	Hosts []int

	sites []int
	spans [][]span // by column, the whole first
}

// A span is the sites from the first to the last that need a view.
type span struct {
	*View
	first, last int
}

// Carried visits each view with each run of bonds that carries it: those between the sites
// from and to. Where a whole column is carried, its groups need not be.
func (l *Layout) Carried(families []Family, visit func(view *View, from, to int)) {
	l.sites, l.spans = memory.Resized(l.sites, len(families)), memory.Resized(l.spans, len(families))
	for site, column := range l.Order {
		l.sites[column], l.spans[column] = site, append(l.spans[column][:0], span{&families[column][0], site, site})
	}
	for child, family := range families {
		host := l.sites[l.Hosts[child]]
		for i := range family {
			view, at := &family[i], 0
			spans := l.spans[view.Column]
			for at < len(spans) && spans[at].Size != view.Size {
				at++
			}
			if at == len(spans) {
				spans = append(spans, span{view, host, host})
				l.spans[view.Column] = spans
			}
			spans[at].first, spans[at].last = min(spans[at].first, host), max(spans[at].last, host)
		}
	}
	for _, spans := range l.spans {
		whole := spans[0]
		if whole.first < whole.last {
			visit(whole.View, whole.first, whole.last)
		}
		for _, coarse := range spans[1:] {
			if coarse.first < whole.first {
				visit(coarse.View, coarse.first, whole.first)
			}
			if coarse.last > whole.last {
				visit(coarse.View, whole.last, coarse.last)
			}
		}
	}
}

// Cores returns the smoothed network as a train of mass 1.
func (g *Graph) Cores(layout *Layout) []coded.Core {
	families, hosted := make([]Family, len(g.tables)), make([][]*table, len(g.tables))
	for column, host := range layout.Hosts {
		families[column], hosted[host] = g.tables[column].Family, append(hosted[host], &g.tables[column])
	}
	bonds := make([][]*View, len(families)+1) // before each site
	layout.Carried(families, func(view *View, from, to int) {
		for bond := from + 1; bond <= to; bond++ {
			bonds[bond] = append(bonds[bond], view)
		}
	})
	cores := make([]coded.Core, len(families))
	for site, column := range layout.Order {
		cores[site] = core([3][]*View{bonds[site], {&families[column][0]}, bonds[site+1]}, hosted[column])
	}
	return cores
}

// core returns the product of some tables, with the views that its three axes fuse. It is
// zero where two views of a column disagree.
func core(axes [3][]*View, tables []*table) coded.Core {
	// The free views fix all the others.
	var free []*View
	source := func(view *View) int {
		return slices.IndexFunc(free, func(v *View) bool { return v.Column == view.Column && (v.Groups == nil || v.Size == view.Size) })
	}
	views := slices.Concat(axes[:]...)
	for _, whole := range []bool{true, false} {
		for _, view := range views {
			if whole == (view.Groups == nil) && source(view) < 0 {
				free = append(free, view)
			}
		}
	}
	values := make([]int, len(free))
	// indexer returns the function that finds the cell of some views, the last varying fastest.
	indexer := func(views []*View) func() int {
		var sources []int
		for _, view := range views {
			sources = append(sources, source(view))
		}
		return func() (cell int) {
			for i, view := range views {
				value := values[sources[i]]
				if free[sources[i]].Groups == nil {
					value = view.Group(value)
				}
				cell = cell*view.Size + value
			}
			return cell
		}
	}
	inCore, inTables := indexer(views), make([]func() int, len(tables))
	for i, t := range tables {
		var members []*View
		for member := range slices.Backward(t.Family) {
			members = append(members, &t.Family[member])
		}
		inTables[i] = indexer(members)
	}
	entries := make([]float64, cellsOf(views))
	for combination := range cellsOf(free) {
		for i, view := range free {
			combination, values[i] = combination/view.Size, combination%view.Size
		}
		product := 1.0
		for i, t := range tables {
			product *= t.law[inTables[i]()]
		}
		entries[inCore()] = product
	}
	return engine.New(entries, coded.Axes(cellsOf(axes[0]), cellsOf(axes[1]), cellsOf(axes[2]))...)
}

func cellsOf(views []*View) int {
	cells := 1
	for _, view := range views {
		cells *= view.Size
	}
	return cells
}
