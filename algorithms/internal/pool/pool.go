// Package pool holds a bounded random sample of the rows in memory, by column,
// for estimators that make many passes.
package pool

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tensorail/tensorail/algorithms/internal/coded"
	"github.com/tensorail/tensorail/internal/blocks"
	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
)

// Pool holds rows of positive weight.
type Pool struct {
	Variables []sampling.Variable
	// Codes holds the levels of each categorical column, with the number of
	// levels for a missing cell, and Values the cells of each continuous one.
	Codes   [][]uint16
	Values  [][]float64
	Weights []float64
}

// New returns an empty pool, or an error if it cannot hold the variables.
func New(variables []sampling.Variable) (*Pool, error) {
	if err := sampling.CheckVariables(variables); err != nil {
		return nil, err
	}
	for column, variable := range variables {
		if variable.Size() > coded.MaxSize {
			return nil, fmt.Errorf("column %d (%s): %w: it has %d levels or functions, and this method takes %d",
				column+1, variable.Name, tensor.ErrTooLarge, variable.Size(), coded.MaxSize)
		}
	}
	return &Pool{Variables: variables, Codes: make([][]uint16, len(variables)), Values: make([][]float64, len(variables))}, nil
}

// Len returns the number of rows.
func (p *Pool) Len() int { return len(p.Weights) }

// Clear removes the rows, and keeps their storage.
func (p *Pool) Clear() { p.resize(0) }

// All lists the rows.
func (p *Pool) All() []int32 { return blocks.Upto(int32(p.Len())) }

// Continuous lists the continuous columns.
func (p *Pool) Continuous() (columns []int) {
	for column := range p.Variables {
		if !p.Variables[column].IsCategorical() {
			columns = append(columns, column)
		}
	}
	return columns
}

// Numbers returns the cells of a continuous column, with NaN for a missing state too. They
// must not be modified.
func (p *Pool) Numbers(column int) []float64 {
	if !p.Variables[column].MissingState {
		return p.Values[column]
	}
	numbers, missing := slices.Clone(p.Values[column]), p.Variables[column].MissingCell()
	for row, cell := range numbers {
		if cell == missing {
			numbers[row] = math.NaN()
		}
	}
	return numbers
}

// Capacity returns how many rows fit in so many bytes, their encoding included.
func (p *Pool) Capacity(bytes int) int {
	// A row has weights and places in lists; a value has a code, four shares and a scale.
	const perRow, perLevel, perValue = 24, 2, 30
	return bytes / (perRow + perLevel*len(p.Variables) + (perValue-perLevel)*len(p.Continuous()))
}

// resize sets the number of rows; new ones hold anything.
func (p *Pool) resize(rows int) {
	more := max(0, rows-p.Len())
	p.Weights = slices.Grow(p.Weights, more)[:rows]
	for column := range p.Variables {
		if p.Variables[column].IsCategorical() {
			p.Codes[column] = slices.Grow(p.Codes[column], more)[:rows]
		} else {
			p.Values[column] = slices.Grow(p.Values[column], more)[:rows]
		}
	}
}

// Row copies a row into dst, as a block would hold it.
func (p *Pool) Row(dst []float64, row int32) {
	for column := range p.Variables {
		switch levels := p.Variables[column].Levels; {
		case levels == nil:
			dst[column] = p.Values[column][row]
		case int(p.Codes[column][row]) == len(levels):
			dst[column] = math.NaN()
		default:
			dst[column] = float64(p.Codes[column][row])
		}
	}
}

// set stores checked cells as the given row, which may be the next one.
func (p *Pool) set(row int, cells []float64, weight float64) {
	if row == p.Len() {
		p.resize(row + 1)
	}
	p.Weights[row] = weight
	for column, cell := range cells {
		if levels := p.Variables[column].Levels; levels == nil {
			p.Values[column][row] = cell
		} else {
			p.Codes[column][row] = code(cell, len(levels))
		}
	}
}

// code returns what Codes holds for a checked cell of a column with so many levels.
func code(cell float64, levels int) uint16 {
	if math.IsNaN(cell) {
		return uint16(levels)
	}
	return uint16(cell)
}

// Append adds a row of checked cells, and returns its number.
func (p *Pool) Append(cells []float64, weight float64) int32 {
	p.set(p.Len(), cells, weight)
	return int32(p.Len() - 1)
}

// pick returns a copy of some rows.
func (p *Pool) pick(rows []int32) *Pool {
	picked := &Pool{Variables: p.Variables, Weights: pickCells(p.Weights, rows)}
	for column := range p.Variables {
		picked.Codes = append(picked.Codes, pickCells(p.Codes[column], rows))
		picked.Values = append(picked.Values, pickCells(p.Values[column], rows))
	}
	return picked
}

func pickCells[T any](cells []T, rows []int32) []T {
	if cells == nil {
		return nil
	}
	picked := make([]T, len(rows))
	for i, row := range rows {
		picked[i] = cells[row]
	}
	return picked
}

// WithSplines returns the variables with the splines as the continuous ones' bases and steps.
func (p *Pool) WithSplines(splines []coded.Spline) []sampling.Variable {
	variables := slices.Clone(p.Variables)
	for _, column := range p.Continuous() {
		variables[column].Basis, variables[column].Step = splines[column].Basis(), splines[column].Step
	}
	return variables
}

// Table encodes the rows for EM. Splines has one for each continuous column.
func (p *Pool) Table(splines []coded.Spline) *coded.Table {
	table := &coded.Table{Columns: make([]coded.Column, len(p.Variables)), Weights: make([]float32, p.Len())}
	for row, weight := range p.Weights {
		// Within these bounds no product of the sweeps leaves float32's range.
		table.Weights[row] = float32(min(max(weight, 1e-12), 1e15))
	}
	for column, variable := range p.Variables {
		if variable.IsCategorical() {
			table.Columns[column] = coded.Column{Size: variable.Size(), Terms: 1, Codes: p.Codes[column]}
		} else {
			table.Columns[column] = coded.SplineColumn(splines[column], p.Values[column])
		}
	}
	return table
}

// Draw reads samples once into an empty pool, and keeps a uniform random choice
// of at most limit rows. It divides their weights by the census's unit.
func (p *Pool) Draw(ctx context.Context, samples sampling.Samples, limit int, rng *rand.Rand, progress func(done int64)) (*Census, error) {
	p.resize(int(min(int64(limit), max(samples.Len(), 0))))
	p.resize(0)
	var cells []float64
	var seen int64
	census, err := Scan(ctx, samples, progress, func(block *sampling.Block) error {
		if seen+int64(block.Rows) <= int64(limit) && !slices.Contains(block.Weights, 0) {
			seen += int64(block.Rows)
			p.extend(block)
			return nil
		}
		for row := range block.Rows {
			weight := blocks.Weight(block, row)
			if weight == 0 {
				continue
			}
			place := seen
			if seen++; seen > int64(limit) {
				place = rng.Int64N(seen)
			}
			if place < int64(limit) {
				cells = block.Row(cells, row)
				p.set(int(place), cells, weight)
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	for row := range p.Weights {
		p.Weights[row] /= census.Unit
	}
	return census, nil
}

// Load replaces the rows by those of a checked block, zero weights included.
func (p *Pool) Load(block *sampling.Block) {
	p.Clear()
	p.extend(block)
}

// extend appends the rows of a checked block.
func (p *Pool) extend(block *sampling.Block) {
	const tile = 128 // rows whose cells stay in cache while each column takes its own
	start := p.Len()
	p.resize(start + block.Rows)
	for row := range block.Rows {
		p.Weights[start+row] = blocks.Weight(block, row)
	}
	var cells []float64
	for from := 0; from < block.Rows; from += tile {
		piece := block.Slice(from, min(from+tile, block.Rows))
		for column := range p.Variables {
			switch levels := p.Variables[column].Levels; {
			case levels == nil:
				piece.Column(p.Values[column][start+from:], column)
			case piece.Bytes != nil:
				codes, bytes, stride := p.Codes[column][start+from:][:piece.Rows], piece.Bytes[column:], piece.Cols
				for row := range codes {
					codes[row] = uint16(bytes[row*stride])
				}
			default:
				cells = piece.Column(cells, column)
				for row, cell := range cells {
					p.Codes[column][start+from+row] = code(cell, len(levels))
				}
			}
		}
	}
}

// Join appends the rows of a pool with the same variables, and returns their numbers.
func (p *Pool) Join(other *Pool) []int32 {
	start := p.Len()
	p.Weights = append(p.Weights, other.Weights...)
	for column := range p.Variables {
		p.Codes[column] = append(p.Codes[column], other.Codes[column]...)
		p.Values[column] = append(p.Values[column], other.Values[column]...)
	}
	return p.All()[start:]
}

// Samples returns a view of some rows.
func (p *Pool) Samples(rows []int32) sampling.Samples { return view{p, rows} }

type view struct {
	pool *Pool
	rows []int32
}

func (v view) Variables() []sampling.Variable { return slices.Clone(v.pool.Variables) }
func (v view) Len() int64                     { return int64(len(v.rows)) }

func (v view) Scan(ctx context.Context, yield func(*sampling.Block) error) error {
	width := len(v.pool.Variables)
	var block sampling.Block
	for rows := range slices.Chunk(v.rows, max(1, pieceCells/width)) {
		if err := ctx.Err(); err != nil {
			return err
		}
		block = sampling.Block{
			Rows: len(rows), Cols: width, First: block.First + int64(block.Rows),
			Values: memory.Resized(block.Values, len(rows)*width), Weights: pickCells(v.pool.Weights, rows),
		}
		if slices.Min(block.Weights) == 1 && slices.Max(block.Weights) == 1 {
			block.Weights = nil
		}
		for i, row := range rows {
			v.pool.Row(block.Values[i*width:], row)
		}
		if err := yield(&block); err != nil {
			return err
		}
	}
	return nil
}
