package engine

import (
	"slices"

	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
)

// Rows holds a tensor for each row of a batch, or the error that kept them from
// being made. Each is the sum of its bands, and most have one.
type Rows[T tensor.Scalar] struct {
	axes []tensor.Axis
	data []T
	// parts lists the bands of all rows, in order of rows.
	parts []part
	// time is the batch's clock when the rows were last up to date.
	time int
	// passing reports that one product will use the rows, and nothing else keeps them.
	passing bool
	err     error
}

// A part is one band of one row, which starts at an offset in the data.
type part struct{ row, offset, exponent int }

// Err returns the error that kept the rows from being made, if any.
func (r *Rows[T]) Err() error { return r.err }

// Each visits the bands, in order of rows. A row's tensor is the sum over its bands
// of the row-major values times 2^exponent. No entry is in two bands.
func (r *Rows[T]) Each(visit func(row int, values []T, exponent int)) {
	length := volume(r.axes)
	for _, p := range r.parts {
		visit(p.row, r.data[p.offset:][:length], p.exponent)
	}
}

// settle turns parts that are products, of that many rows, into bands.
func (r *Rows[T]) settle(rows int) {
	if len(r.parts) == rows && inReach[T](scale.Extent(r.data)) {
		return
	}
	var (
		numbers   []scale.Number[T]
		exponents []int
	)
	length, products, stored := volume(r.axes), r.parts, len(r.data)
	r.parts = make([]part, 0, rows)
	for len(products) > 0 {
		own := leadingRow(products)
		if products = products[len(own):]; len(own) == 1 {
			values := r.data[own[0].offset:][:length]
			low, high := scale.Extent(values)
			if taken, fits := rescale(values, low, high); fits {
				r.parts = append(r.parts, part{own[0].row, own[0].offset, own[0].exponent + taken})
				continue
			}
		}
		if numbers == nil {
			numbers = make([]scale.Number[T], length)
		}
		for _, p := range own {
			addBand(numbers, r.data[p.offset:][:length], p.exponent)
		}
		start := len(r.data)
		r.data, exponents = appendBands(r.data, exponents[:0], numbers)
		for band, exponent := range exponents {
			r.parts = append(r.parts, part{own[0].row, start + band*length, exponent})
		}
	}
	if len(r.data) > stored {
		r.compact()
	}
}

// compact drops the storage that no part uses. Two rows of n bands have n² products,
// which a cached message must not keep.
func (r *Rows[T]) compact() {
	length := volume(r.axes)
	data := make([]T, 0, len(r.parts)*length)
	for i, p := range r.parts {
		r.parts[i].offset, data = len(data), append(data, r.data[p.offset:][:length]...)
	}
	r.data = data
}

// leadingRow returns the parts that belong to the first row.
func leadingRow(parts []part) []part {
	end := 1
	for end < len(parts) && parts[end].row == parts[0].row {
		end++
	}
	return parts[:end]
}

// replace gives the chosen rows a tensor that has the same axes.
func (r *Rows[T]) replace(chosen func(row int) bool, with Tensor[T]) {
	if r.err != nil || !slices.ContainsFunc(r.parts, func(p part) bool { return chosen(p.row) }) {
		return
	}
	if r.err = with.err; r.err != nil {
		return
	}
	start, old := len(r.data), r.parts
	r.data, r.parts = append(r.data, with.data...), make([]part, 0, len(old))
	for len(old) > 0 {
		own := leadingRow(old)
		if old = old[len(own):]; !chosen(own[0].row) {
			r.parts = append(r.parts, own...)
			continue
		}
		for band, exponent := range with.exponents {
			r.parts = append(r.parts, part{own[0].row, start + band*with.Len(), exponent})
		}
	}
}
