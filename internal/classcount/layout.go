package classcount

import (
	"context"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/kernel/mixture"
)

// MaxContext is the most ancestors that a column can depend on.
const MaxContext = 8

// mostCells bounds the cells of a column's table in one class; an ancestor that would
// take it further is left out. It admits two columns of a thousand levels.
const mostCells = 1 << 20

// A Layout places the counts of one fit. Row 0 has the total. Each column then has a
// row for when it is missing, and a table for each length of context, which counts the
// cells whose longest observed context has that length.
type Layout struct {
	columns []columnLayout
	// links has each column's link to its parent, then each one's to its grandparent, and
	// so on. It is all that a complete row needs, side by side.
	links []link
	// Rows counts the rows of the counts.
	Rows int
}

type columnLayout struct {
	// window lists the column and then its context, nearest first.
	window []int
	// sizes are those of the window's columns. In a table the first varies fastest.
	sizes []int
	// starts has the first row of the table for each length, and then the end.
	starts []int
	// common is the row of the cell whose symbols are all common. It is never added
	// to, as the total tells what it holds.
	common int
}

func (c *columnLayout) missing() int { return c.starts[0] - 1 }

// longest returns the rows of the table for the whole context.
func (c *columnLayout) longest() (from, to int) {
	return c.starts[len(c.window)-1], c.starts[len(c.window)]
}

// A link moves a cell by stride rows for each step of a column's symbol. The link to a
// parent, whose stride is 0 if there is none, also places the longest table and the common cell.
type link struct{ column, stride, start, common int32 }

// NewLayout gives each column a context of its nearest ancestors in a forest, where a
// root's parent is -1.
func NewLayout(sizes []int, common []uint16, parents []int, context int) *Layout {
	l := &Layout{columns: make([]columnLayout, len(sizes)), links: make([]link, max(context, 1)*len(sizes)), Rows: 1}
	for column := range sizes {
		c, links, cells := &l.columns[column], l.links[column:], 1
		l.Rows++
		for at := column; at >= 0 && len(c.window) <= context && cells*sizes[at] <= mostCells; at = parents[at] {
			if at != column {
				links[(len(c.window)-1)*len(sizes)] = link{column: int32(at), stride: int32(cells)}
			}
			c.window, c.sizes, c.starts = append(c.window, at), append(c.sizes, sizes[at]), append(c.starts, l.Rows)
			c.common, cells = c.common+cells*int(common[at]), cells*sizes[at]
			l.Rows += cells
		}
		c.starts, c.common = append(c.starts, l.Rows), c.common+l.Rows-cells
		links[0].start, links[0].common = int32(l.Rows-cells), int32(c.common)
	}
	return l
}

// Window returns a view of a column and then its context, nearest first.
func (l *Layout) Window(column int) []int { return l.columns[column].window }

// Parameters counts the entries of the model's tables for one class.
func (l *Layout) Parameters() (count int) {
	for _, c := range l.columns {
		from, to := c.longest()
		count += to - from
	}
	return count
}

// cells lists the total's row, and that of each cell of a row of data that is not its
// column's common one. Dst has room for one more than the columns.
func (l *Layout) cells(dst []int32, rows *Rows, row int) []int32 {
	symbols := rows.Row(row)
	switch dst[0] = 0; {
	case rows.complete[row] && len(l.links) == len(symbols):
		return dst[:1+pairCells(dst[1:], symbols, l.links)]
	case rows.complete[row]:
		return dst[:1+longCells(dst[1:], symbols, l.links)]
	}
	dst = dst[:1]
	for column := range l.columns {
		if cell := l.columns[column].cell(symbols); cell != l.columns[column].common {
			dst = append(dst, int32(cell))
		}
	}
	return dst
}

// pairCells lists the uncommon cells of a complete row whose columns have one link each,
// and returns their number. It is the hottest loop, and inlined it would lose its registers.
//
//go:noinline
func pairCells(dst []int32, symbols []uint16, links []link) (count int) {
	for column := range links[:len(symbols)] {
		link := &links[column]
		cell := link.start + int32(symbols[column]) + link.stride*int32(symbols[link.column])
		dst[count] = cell
		count += oneIf(cell != link.common)
	}
	return count
}

// longCells is pairCells for any number of links. They come in rounds of one for each column.
func longCells(dst []int32, symbols []uint16, links []link) (count int) {
	cells, first := dst[:len(symbols)], links[:len(symbols)]
	for column := range first {
		link := &first[column]
		cells[column] = link.start + int32(symbols[column]) + link.stride*int32(symbols[link.column])
	}
	for links = links[len(cells):]; len(links) > 0; links = links[len(cells):] {
		for column := range links[:len(cells)] {
			cells[column] += links[column].stride * int32(symbols[links[column].column])
		}
	}
	for column, cell := range cells {
		cells[count] = cell
		count += oneIf(cell != first[column].common)
	}
	return count
}

// cell returns the row of a column's cell in the longest context that is observed.
func (c *columnLayout) cell(symbols []uint16) int {
	row, within, stride := c.missing(), 0, 1
	for length, column := range c.window {
		symbol := int(symbols[column])
		if symbol == c.sizes[length] {
			break
		}
		within, stride = within+symbol*stride, stride*c.sizes[length]
		row = c.starts[length] + within
	}
	return row
}

// Cells lists, for each row of data, the rows of the counts that it adds to.
func (l *Layout) Cells(rows *Rows) [][]int32 {
	const slab = 1 << 16 // entries allocated at a time
	cells, free := make([][]int32, rows.Len()), []int32(nil)
	for row := range cells {
		if len(free) <= len(l.columns) {
			free = make([]int32, slab+len(l.columns))
		}
		cells[row] = l.cells(free, rows, row)
		free = free[len(cells[row]):]
	}
	return cells
}

// checkEvery is how many rows pass between two looks at a context.
const checkEvery = 1024

// Count adds the rows to counts, which has l.Rows times the classifier's lanes.
func (l *Layout) Count(ctx context.Context, counts []float64, classifier *Classifier, rows *Rows) error {
	posterior, cells := make([]float64, classifier.Lanes()), make([]int32, len(l.columns)+1)
	for row, weight := range rows.Weights {
		if row%checkEvery == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		classifier.Posterior(posterior, rows, row, weight)
		mixture.AddToRows(counts, posterior, l.cells(cells, rows, row))
	}
	return nil
}

// Expect is Count with each row's posterior under a fit of the same layout, of which table
// is the [Counted.LogTable]. It is the E-step of EM.
func (l *Layout) Expect(ctx context.Context, counts, table []float64, rows *Rows) error {
	posterior, cells := make([]float64, len(counts)/l.Rows), make([]int32, len(l.columns)+1)
	for row, weight := range rows.Weights {
		if row%checkEvery == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		own := l.cells(cells, rows, row)
		clear(posterior)
		mixture.AddRows(posterior, table, own)
		_, sum := mixture.Exponentiate(posterior)
		kernel.Scale(weight/sum, posterior)
		mixture.AddToRows(counts, posterior, own)
	}
	return nil
}
