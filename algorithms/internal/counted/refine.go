package counted

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tensorail/tensorail/algorithms/internal/coded"
	"github.com/tensorail/tensorail/internal/parallel"
)

// Successor returns the next step of EM from a smoothed graph, with no counts yet.
//
// Sharing a value among its splines by their heights blurs the model. A successor shares
// it by the posterior, which it finds by belief propagation among the splines that are
// alive in a row. A graph with no continuous column is its own successor.
func (g *Graph) Successor() *Graph {
	families := make([]Family, len(g.tables))
	for k, t := range g.tables {
		families[k] = t.Family
	}
	return &Graph{newCounts(g.variables, families), g.tables}
}

// RowCost returns the cells that a successor visits for a row, and the rest of its work in
// the same unit.
func (g *Graph) RowCost(columns []coded.Column) (cost float64) {
	const perTable = 16
	for _, t := range g.tables {
		cells := 1.0
		for _, view := range t.Family {
			cells *= float64(columns[view.Column].Terms)
		}
		cost += cells + perTable
	}
	return cost
}

// Add counts the listed rows.
func (g *Graph) Add(ctx context.Context, columns []coded.Column, weights []float64, rows []int32) error {
	if g.guide == nil {
		return g.counts.Add(ctx, columns, weights, rows)
	}
	const batch, sweeps = 4096, 3 // a batch bounds the messages; more sweeps score the same
	for rows := range slices.Chunk(rows, batch) {
		p := newPropagation(g.guide, columns, rows)
		for sweep := 1; sweep <= sweeps; sweep++ {
			p.believe()
			err := parallel.For(ctx, len(g.tables), func(_, k int) error {
				var own posterior
				for i, row := range rows {
					if observed := p.find(&own, k, i); sweep < sweeps {
						p.send(&own, k, i, observed)
					} else if observed > 0 {
						for at, cell := range own.cells {
							g.tables[k].cells[observed-1][cell] += weights[row] * own.shares[at]
						}
					}
				}
				return nil
			})
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// A propagation holds numbers for each row and each spline that is alive in it.
type propagation struct {
	tables  []table
	columns []coded.Column
	rows    []int32
	// messages are by table and member, and beliefs by column. Both are nil for levels.
	messages [][][]float64
	beliefs  [][]float64
}

// A posterior is a law over the cells of a table that are alive in a row. The splines of
// the first member vary fastest.
type posterior struct {
	cells  []int
	shares []float64
}

func newPropagation(tables []table, columns []coded.Column, rows []int32) *propagation {
	p := &propagation{tables, columns, rows, make([][][]float64, len(tables)), make([][]float64, len(columns))}
	for k, t := range tables {
		p.messages[k] = make([][]float64, len(t.Family))
		for member, view := range t.Family {
			if column := &columns[view.Column]; column.Shares != nil {
				p.messages[k][member] = slices.Repeat([]float64{1}, len(rows)*column.Terms)
			}
		}
		p.beliefs[k] = slices.Clone(p.messages[k][0])
	}
	return p
}

// believe multiplies each cell's shares by all the messages to it.
func (p *propagation) believe() {
	for number, beliefs := range p.beliefs {
		column := &p.columns[number]
		for at := range beliefs {
			beliefs[at] = float64(column.Shares[int(p.rows[at/column.Terms])*column.Terms+at%column.Terms])
		}
	}
	for k, t := range p.tables {
		for member, message := range p.messages[k] {
			if message == nil {
				continue
			}
			// Scaling each time keeps the product of a hub's many messages in range.
			number := t.Family[member].Column
			floats.Mul(p.beliefs[number], message)
			for belief := range slices.Chunk(p.beliefs[number], p.columns[number].Terms) {
				floats.Scale(1/floats.Sum(belief), belief)
			}
		}
	}
}

// find stores the posterior of the i-th row in table k, and returns how many of its
// members are observed before the first that is not.
func (p *propagation) find(own *posterior, k, i int) (observed int) {
	t, stride := &p.tables[k], 1
	own.cells, own.shares = append(own.cells[:0], 0), append(own.shares[:0], 1)
	for ; observed < len(t.Family); observed++ {
		view := &t.Family[observed]
		column := &p.columns[view.Column]
		first, count := int(column.Codes[p.rows[i]]), len(own.cells)
		if first == column.Size {
			break
		}
		for range column.Terms - 1 {
			own.cells, own.shares = append(own.cells, own.cells[:count]...), append(own.shares, own.shares[:count]...)
		}
		for term := range column.Terms {
			share, offset := 1.0, view.Group(first+term)*stride
			if at := i*column.Terms + term; column.Shares != nil {
				share = p.beliefs[view.Column][at] / p.messages[k][observed][at]
			}
			for at := term * count; at < (term+1)*count; at++ {
				own.cells[at], own.shares[at] = own.cells[at]+offset, own.shares[at]*share
			}
		}
		stride *= view.Size
	}
	if observed > 0 {
		for at, cell := range own.cells {
			own.shares[at] *= t.cells[observed-1][cell]
		}
		floats.Scale(1/floats.Sum(own.shares), own.shares)
	}
	return observed
}

// send renews the messages of table k for the i-th row: each is the member's law in the
// posterior, divided by what the other tables had said.
func (p *propagation) send(own *posterior, k, i, observed int) {
	const least = 1e-30 // keeps every quotient finite
	period := 1
	for member, message := range p.messages[k][:observed] {
		if message == nil {
			continue
		}
		number := p.tables[k].Family[member].Column
		terms := p.columns[number].Terms
		for term := range terms {
			law := 0.0
			for from := term * period; from < len(own.shares); from += terms * period {
				for _, share := range own.shares[from : from+period] {
					law += share
				}
			}
			at := i*terms + term
			message[at] = max(message[at]*law/max(p.beliefs[number][at], least), least)
		}
		period *= terms
	}
}
