package table

import (
	"cmp"
	"context"
	"math"
	"regexp"
	"slices"

	"github.com/tensorail/tensorail/sampling"
)

// This file looks for cells and rows that are read as data and are probably not:
// codes for a missing cell, and totals.

var (
	// missingCodes are what surveys and instruments write for a missing cell.
	missingCodes = []float64{-99, -999, -9999, -99999, 999, 9999, 99999}
	// totalPattern matches a label that marks a total wherever it stands, and
	// summaryPattern one that does so in the last row.
	totalPattern   = regexp.MustCompile(`(?i)^(grand |sub-? ?)?totals?:?$`)
	summaryPattern = regexp.MustCompile(`(?i)^((grand |sub-? ?)?totals?|total général|totale|totaal|totalt|sum|summe|summa|suma|somme|gesamt|gesamtergebnis|insgesamt|итого|合计|合計|总计|mean|average) ?:?$`)
)

// A lastRow is the last row of a text file.
type lastRow struct {
	place
	text []byte
}

func (t *Table) warnOfTotal(at place, sign string) {
	t.warnf("%v is read as data, though %s; if it is a total, remove it from the file", at, sign)
}

// warnOfTotalLabels looks through a column that is about to be left out.
func (t *Table) warnOfTotalLabels(c *column) {
	for _, token := range c.tokens[1:] {
		if totalPattern.MatchString(token.text) {
			t.warnOfTotal(token.first, "it is labelled "+quote(token.text))
		}
	}
}

// judgeLastRow warns of a total at the end of a file: by its label, if that is in
// a column that is not read, or else by its numbers.
func (t *Table) judgeLastRow(ctx context.Context, p *part) error {
	// In fewer rows a cell is too often the sum of the others by chance.
	const enoughRows = 5
	var last record
	if p.rows < 2 || p.last.text == nil || last.split(p.last.text, 0, p.separator) != nil || len(last.cells) < len(p.targets) {
		return nil
	}
	labelled, gap := false, false
	var largest []*column
	for index, c := range p.targets {
		cell := bare(last.cells[index])
		if len(cell) == 0 {
			gap = true
			continue
		}
		if unread := c == nil || c.leftOut != ""; unread && !labelled && summaryPattern.Match(cell) {
			t.warnOfTotal(p.last.place, "it is labelled "+quote(string(cell)))
			return nil
		}
		labelled = true
		if c != nil && c.place >= 0 && !c.variable.IsCategorical() {
			if value, _, ok := readNumber(cell, cmp.Or(p.decimal, '.')); ok && value == c.high && value > 0 {
				largest = append(largest, c)
			}
		}
	}
	// Only a row that looks like a total is worth another pass over the file.
	if !gap || largest == nil || p.rows < enoughRows {
		return nil
	}
	sums, addends := make([]float64, len(largest)), make([]int, len(largest))
	err := t.scanPart(ctx, p, eachCell(largest, func(index int, value float64) {
		if sums[index] += value; value != 0 {
			addends[index]++
		}
	}))
	for index, c := range largest {
		// Cells may be rounded for show, while their total is that of the exact values.
		const rounding = 1e-4
		if err == nil && addends[index] >= enoughRows && math.Abs(sums[index]-2*c.high) <= rounding*c.high {
			t.warnOfTotal(p.last.place, "its cell in column "+c.label()+" is the sum of those above")
			break
		}
	}
	return err
}

// eachCell returns a scan that visits the cells of some continuous columns, other
// than the missing ones, with the column's index among them.
func eachCell(columns []*column, visit func(index int, value float64)) func(*sampling.Block) error {
	return func(block *sampling.Block) error {
		for row := range slices.Chunk(block.Values, block.Cols) {
			for index, c := range columns {
				if value := row[c.place]; !math.IsNaN(value) {
					visit(index, value)
				}
			}
		}
		return nil
	}
}

func isNear(value, code float64) bool { return value != code && value/code > 0.5 }

// farCodes returns those ends of a column's range that are missing codes, with no
// token near them.
func farCodes(c *column) []float64 {
	return slices.DeleteFunc([]float64{c.low, c.high}, func(end float64) bool {
		return c.low == c.high || !slices.Contains(missingCodes, end) ||
			slices.ContainsFunc(c.tokens[1:], func(t token) bool { return isNear(t.value, end) })
	})
}

// judgeFarCodes warns of the codes that the columns' tokens left in doubt. A numeric
// column has tokens only for its first rows, so its other cells are looked at too.
func (t *Table) judgeFarCodes(ctx context.Context) error {
	doubted := slices.DeleteFunc(slices.Clone(t.kept), func(c *column) bool { return !c.numeric || len(c.farCodes) == 0 })
	if len(doubted) > 0 {
		err := t.scanParts(ctx, eachCell(doubted, func(index int, value float64) {
			c := doubted[index]
			c.farCodes = slices.DeleteFunc(c.farCodes, func(code float64) bool { return isNear(value, code) })
		}))
		if err != nil {
			return err
		}
	}
	for _, c := range t.kept {
		confirm := "Continuous"
		if c.variable.IsCategorical() {
			confirm = "Categorical"
		}
		for _, code := range c.farCodes {
			t.warnf("column %s: %v is far from its other numbers; %s; %s confirms it", c.label(), code, t.ifMissing(numberName(code)), t.naming(confirm, c))
		}
	}
	return nil
}

// judgeCells gives the warnings that need the settled table.
func (t *Table) judgeCells(ctx context.Context) error {
	for _, p := range t.parts {
		if err := t.judgeLastRow(ctx, p); err != nil {
			return err
		}
	}
	return t.judgeFarCodes(ctx)
}
