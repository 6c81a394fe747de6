package solve

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/tensorail/tensorail/internal/engine"
	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/linalg"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

// regression is the rule of Complete: least squares, stabilised after Grasedyck and
// Krämer. Each direction of a bond is shrunk by the ratio of the noise to its weight,
// so that a spare one stays harmless until the data support it.
//
// The model is the state times the square root of its number of cells, so that norms
// are root mean squares. A message has a row for each entry: the bond's basis there.
type regression[T tensor.Scalar] struct {
	*sweeper[T, kernel.Matrix[T]]
	values  []T
	groups  []engine.Groups[int] // the entries by their level at each site
	random  *rand.Rand
	maxRank int

	typical   float64 // the root mean square value
	noise     float64 // the root mean square error to expect
	discarded float64
}

func newRegression[T tensor.Scalar](ctx context.Context, sizes []int, data entries[T], options Options) *regression[T] {
	count := len(data.values)
	r := &regression[T]{values: data.values, groups: make([]engine.Groups[int], len(sizes)), random: rand.New(options.Src), maxRank: options.MaxRank}
	r.typical = linalg.Norm(data.values) / math.Sqrt(float64(count))
	r.noise = r.typical
	levels := make([]int, count)
	for site, size := range sizes {
		for i := range levels {
			levels[i] = data.indices[i*len(sizes)+site]
		}
		engine.SortByLevel(&r.groups[site], levels, size)
	}
	ones := zeros[T](count, 1)
	for i := range ones.Data {
		ones.Data[i] = 1
	}
	r.sweeper = newSweeper(ctx, must(tt.Constant[T](1, sizes...)), ones, r.extendRows)
	return r
}

// expect sets the noise from the held-out error. That of the fitted entries would
// fall as spare directions fit them, and let in more.
func (r *regression[T]) expect(relativeError float64) {
	r.noise = r.typical * max(min(relativeError, 1), noise*scale.Epsilon[T]())
}

// gathered returns some rows of a message.
func gathered[T tensor.Scalar](message kernel.Matrix[T], rows []int, labels string) *tensor.Dense[T] {
	some := zeros[T](len(rows), message.Cols)
	for i, row := range rows {
		copy(some.Row(i), message.Row(row))
	}
	return shaped(some.Data, labels, some.Rows, some.Cols)
}

func (r *regression[T]) extendRows(at place, basis *tensor.Dense[T], behind kernel.Matrix[T]) kernel.Matrix[T] {
	next := zeros[T](behind.Rows, basis.Axis(2).Size)
	for level, rows := range r.groups[at.site].All() {
		some := unfolded(product("entry ket'", gathered(behind, rows, "entry ket"), must(basis.Index("column", level))))
		for i, row := range rows {
			copy(next.Row(row), some.Row(i))
		}
	}
	scale.Multiply(next.Data, math.Sqrt(float64(basis.Axis(1).Size)))
	return next
}

// faintest returns the norm below which the entries cannot tell a direction of a core from noise.
func (r *regression[T]) faintest(core *tensor.Dense[T]) float64 {
	parameters := float64(core.Len()) / float64(max(core.Axis(0).Size, core.Axis(2).Size))
	return faintShare * r.noise * math.Sqrt(min(1, parameters/float64(len(r.values))))
}

// shrinkage returns the ridge on one bond of a core, with the axes "bra" and "ket":
// the squared noise over each direction's weight, which is at least the faintest.
func (r *regression[T]) shrinkage(core *tensor.Dense[T], bond, other string) *tensor.Dense[T] {
	// Columns of zeros make the SVD give every direction.
	x := unfolded(product(bond+" column "+other, core))
	rank, shared := x.Rows/core.Axis(1).Size, x.Cols
	padded := zeros[T](rank, max(rank, core.Len()/rank))
	paste(padded, kernel.RowMajor(x.Data, rank, core.Len()/rank), 0)
	u, singular, err := linalg.LeftSingular(padded, func([]float64) int { return rank })
	check(err)
	ridge, faintest := make([]T, rank), r.faintest(core)
	for i, value := range singular {
		// A direction's weight is shared by the directions of the other bond.
		ridge[i] = kernel.FromFloat[T](ridgeShare * float64(shared) * math.Pow(r.noise/math.Hypot(value, faintest), 2))
	}
	return product("bra ket", shaped(u.Data, "bra i", rank, rank), shaped(ridge, "i", rank), shaped(conjugate(u.Data), "ket i", rank, rank))
}

// update fits each level of the site to the entries that have it.
func (r *regression[T]) update(at place, core *tensor.Dense[T]) *tensor.Dense[T] {
	behind, ahead := r.sides(at)
	left, size, right := behind.Cols, core.Axis(1).Size, ahead.Cols
	const square = "bra bra' ket ket'"
	ridge := must(product(square, r.shrinkage(core, "ket", "ket'"), shaped(identity[T](right).Data, "bra' ket'", right, right)).
		Add(product(square, shaped(identity[T](left).Data, "bra ket", left, left), as(r.shrinkage(core, "ket'", "ket"), "bra' ket'"))))
	fitted := must(tensor.Zeros[T](core.Axes()...))
	for level, rows := range r.groups[at.site].All() {
		check(r.ctx.Err())
		normal, target := kernel.RowMajor(ridge.Clone().Data(), left*right, left*right), zeros[T](left*right, 1)
		for from := 0; from < len(rows); from += designRows {
			some := rows[from:min(from+designRows, len(rows))]
			design := kernel.RowMajor(product("entry ket ket'", gathered(behind, some, "entry ket"), gathered(ahead, some, "entry ket'")).Data(), len(some), left*right)
			transposed := adjoint(design)
			kernel.Gemm(1, transposed, design, 1, normal)
			kernel.Gemm(1, transposed, unfolded(gathered(kernel.RowMajor(r.values, len(r.values), 1), some, "entry value")), 1, target)
		}
		check(must(fitted.Index("column", level)).Assign(shaped(eliminate(normal, target.Data), "ket ket'", left, right)))
	}
	scale.Multiply(fitted.Data(), 1/math.Sqrt(float64(size)))
	return fitted
}

// split keeps the directions that stand out from the noise, and a spare one.
func (r *regression[T]) split(_ place, core *tensor.Dense[T]) (basis, carry *tensor.Dense[T]) {
	wanted := 1
	columns, _, err := linalg.LeftSingular(unfolded(core), func(singular []float64) int {
		for _, value := range singular {
			if value > significance*r.faintest(core) {
				wanted++
			}
		}
		if r.maxRank > 0 {
			wanted = min(wanted, r.maxRank)
		}
		rank, discarded := tensor.Truncation{MaxRank: wanted}.Rank(singular)
		r.discarded += discarded * discarded
		return rank
	})
	check(err)
	basis, carry, _ = enriched(core, columns, enrichment[T]{sketch: randomMatrix[T](r.random, columns.Rows, wanted-columns.Cols), allowed: -1})
	return basis, carry
}
