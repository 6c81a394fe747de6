package tt

import (
	"cmp"
	"fmt"
	"slices"
	"sync"

	"github.com/tensorail/tensorail/internal/engine"
	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/tensor"
)

// Operator is an immutable linear map between trains (a matrix product operator),
// with a row index and a column index at each site.
type Operator[T tensor.Scalar] struct {
	train         *Train[T] // its level is row·columns + column
	rows, columns []int
}

// NewOperator returns the operator exp(logScale) times the product of the cores,
// which it copies. Each has shape (left rank, rows, columns, right rank). Axes go
// by position, whatever their labels: [NewOperatorByLabel] goes by label.
func NewOperator[T tensor.Scalar](cores []*tensor.Dense[T], logScale float64) (*Operator[T], error) {
	copies, rows, columns := make([]engine.Tensor[T], len(cores)), make([]int, len(cores)), make([]int, len(cores))
	for site, dense := range cores {
		shape, err := shapeOf(dense, 4, "(left rank, rows, columns, right rank)")
		if err != nil {
			return nil, fmt.Errorf("core %d: %w", site, err)
		}
		rows[site], columns[site] = shape[1], shape[2]
		copies[site] = coreOf(dense.Clone())
	}
	train, err := fromCores(copies, logScale)
	return wrap(train, err, rows, columns)
}

func wrap[T tensor.Scalar](train *Train[T], err error, rows, columns []int) (*Operator[T], error) {
	if err != nil {
		return nil, err
	}
	return &Operator[T]{train, rows, columns}, nil
}

// checkOperators refuses an operand that is nil, or a zero Operator.
func checkOperators[T tensor.Scalar](operands ...*Operator[T]) error {
	trains := make([]*Train[T], len(operands))
	for position, operand := range operands {
		if operand != nil {
			trains[position] = operand.train
		}
	}
	return checkMade(trains...)
}

// AsOperator reads level i·columns[k] + j of each site k as row i and column j.
// It is the inverse of [Operator.Train].
func AsOperator[T tensor.Scalar](train *Train[T], columns []int) (*Operator[T], error) {
	if err := checkMade(train); err != nil {
		return nil, err
	}
	if err := matchLengths(train.Len(), len(columns)); err != nil {
		return nil, err
	}
	rows := train.Sizes()
	for site, count := range columns {
		if count < 1 || rows[site]%count != 0 {
			return nil, fmt.Errorf("site %d: %w: %d levels do not make rows of %d columns", site, tensor.ErrShape, rows[site], count)
		}
		rows[site] /= count
	}
	return &Operator[T]{train, rows, slices.Clone(columns)}, nil
}

// ProductOperator returns the Kronecker product of matrices, one for each site.
func ProductOperator[T tensor.Scalar](matrices ...*tensor.Dense[T]) (*Operator[T], error) {
	vectors, rows, columns := make([][]T, len(matrices)), make([]int, len(matrices)), make([]int, len(matrices))
	for site, matrix := range matrices {
		shape, err := shapeOf(matrix, 2, "a matrix")
		if err != nil {
			return nil, fmt.Errorf("site %d: %w", site, err)
		}
		vectors[site], rows[site], columns[site] = matrix.Data(), shape[0], shape[1]
	}
	train, err := RankOne(vectors...)
	return wrap(train, err, rows, columns)
}

// Identity returns the identity on trains of those sizes.
func Identity[T tensor.Scalar](sizes ...int) (*Operator[T], error) {
	ones, err := Constant[T](1, sizes...)
	if err != nil {
		return nil, err
	}
	return Diagonal(ones)
}

// Diagonal returns the operator that multiplies entry-wise by the train.
func Diagonal[T tensor.Scalar](train *Train[T]) (*Operator[T], error) {
	if err := checkMade(train); err != nil {
		return nil, err
	}
	elements := 0.0
	for site, core := range train.cores {
		elements += float64(core.Len()) * float64(train.size(site))
	}
	if err := checkMemory[T](elements); err != nil {
		return nil, fmt.Errorf("diagonal operator: %w", err)
	}
	cores := make([]engine.Tensor[T], len(train.cores))
	for site, core := range train.cores {
		left, size, right := dimensions(core)
		values := kernel.Make[T](core.Len() * size)
		kernel.Copy(values, core.Values(), []int{left, size, right}, []int{size * size * right, (size + 1) * right, 1}, []int{size * right, right, 1})
		cores[site] = newCore(values, left, size*size, right)
	}
	diagonal, err := fromCores(cores, train.logScale)
	return wrap(diagonal, err, train.Sizes(), train.Sizes())
}

// OperatorFromDense compresses a tensor of 2d axes: the rows of the d sites, then their
// columns. It also returns the relative Frobenius error, which is at most truncation.Tol
// unless MaxRank forces more.
func OperatorFromDense[T tensor.Scalar](dense *tensor.Dense[T], truncation tensor.Truncation) (operator *Operator[T], relativeError float64, err error) {
	if dense == nil {
		return nil, 0, errNilTensor
	}
	shape, labels := dense.Shape(), dense.Labels()
	if slices.Contains(shape, 0) {
		return nil, 0, fmt.Errorf("%w: got %v, want sizes of at least 1", tensor.ErrShape, shape)
	}
	if len(shape)%2 != 0 {
		return nil, 0, fmt.Errorf("%w: got %d axes, want one of rows and one of columns for each site", tensor.ErrShape, len(shape))
	}
	sites := len(shape) / 2
	var order []string
	var axes []tensor.Axis
	for site := range sites {
		order = append(order, labels[site], labels[sites+site])
		axes = append(axes, tensor.Dim(labels[site], shape[site]*shape[sites+site]))
	}
	paired, err := dense.Permute(order...)
	if err != nil {
		return nil, 0, err
	}
	train, relativeError, err := FromDense(view(paired.Data(), axes...), truncation)
	operator, err = wrap(train, err, shape[:sites], shape[sites:])
	return operator, relativeError, err
}

// Train returns the operator as a train with rows·columns levels at each site,
// through which it has ranks, cores, a norm and a file.
func (o *Operator[T]) Train() *Train[T] { return o.train }

// String describes the operator in a line.
func (o *Operator[T]) String() string { return fmt.Sprint("operator as a ", o.train) }

// Sizes returns the number of rows and of columns at each site.
func (o *Operator[T]) Sizes() (rows, columns []int) {
	return slices.Clone(o.rows), slices.Clone(o.columns)
}

// Core returns the core of a site, contiguous and labelled "left", "row", "column"
// and "right". The operator is exp(o.Train().LogScale()) times the product of its
// cores. The core shares the operator's storage and must not be written to.
func (o *Operator[T]) Core(site int) *tensor.Dense[T] {
	core := o.core(site)
	return view(core.Values(), core.Axes()...)
}

func (o *Operator[T]) core(site int) engine.Tensor[T] {
	axes := o.train.cores[site].Axes()
	return o.train.cores[site].Reshape(axes[0], tensor.Dim("row", o.rows[site]), tensor.Dim("column", o.columns[site]), axes[2])
}

// Dense expands the operator into a tensor with axes "row1", "row2", ..., then
// "column1", "column2", ..., whose data is the operator's row-major matrix.
func (o *Operator[T]) Dense() (*tensor.Dense[T], error) {
	if err := checkOperators(o); err != nil {
		return nil, err
	}
	dense, err := o.train.Dense()
	if err != nil {
		return nil, err
	}
	var axes []tensor.Axis
	order := make([]string, 2*len(o.rows))
	for site, rows := range o.rows {
		rowLabel, columnLabel := fmt.Sprint("row", site+1), fmt.Sprint("column", site+1)
		axes = append(axes, tensor.Dim(rowLabel, rows), tensor.Dim(columnLabel, o.columns[site]))
		order[site], order[len(o.rows)+site] = rowLabel, columnLabel
	}
	return view(dense.Data(), axes...).Permute(order...)
}

// Apply returns the operator times x, exactly: the ranks multiply.
func (o *Operator[T]) Apply(x *Train[T]) (*Train[T], error) {
	if err := checkMade(x); err != nil {
		return nil, err
	}
	product, err := o.Compose(&Operator[T]{x, x.Sizes(), slices.Repeat([]int{1}, x.Len())})
	if err != nil {
		return nil, err
	}
	return product.train, nil
}

// ApplyRounded returns the operator times x at lower ranks, and its relative Frobenius
// error, which is at most truncation.Tol unless MaxRank forces more. The result equals
// that of [Operator.Apply] and [Train.Round], but the cores of the exact product are never
// held.
func (o *Operator[T]) ApplyRounded(x *Train[T], truncation tensor.Truncation) (product *Train[T], relativeError float64, err error) {
	chain, err := o.times(x)
	if err != nil {
		return nil, 0, err
	}
	return chain.round(truncation)
}

// ApplyRandomised returns the operator times x, rounded to the truncation by way of a
// random sketch, and an estimate of its relative Frobenius error. The cores of the exact
// product are formed only if the error is verified: see [Train.RoundRandomised].
func (o *Operator[T]) ApplyRandomised(x *Train[T], truncation tensor.Truncation, options RandomisedOptions) (product *Train[T], relativeError float64, err error) {
	chain, err := o.times(x)
	if err != nil {
		return nil, 0, err
	}
	return chain.roundRandomised(truncation, options, sync.OnceValues(func() (*Train[T], error) { return o.Apply(x) }))
}

func (o *Operator[T]) times(x *Train[T]) (chain[T], error) {
	if err := cmp.Or(checkOperators(o), checkMade(x)); err != nil {
		return chain[T]{}, err
	}
	return chain[T]{x.cores, o, o.train.factor().Times(x.factor())}, matchSizes(o.columns, x.Sizes())
}

// Compose returns the matrix product o·other, which applies other first. The
// ranks multiply.
func (o *Operator[T]) Compose(other *Operator[T]) (*Operator[T], error) {
	if err := checkOperators(o, other); err != nil {
		return nil, err
	}
	if err := matchSizes(o.columns, other.rows); err != nil {
		return nil, err
	}
	train, err := siteProduct(o.train, other.train, []string{"row", "column"}, func(site int) (first, second []tensor.Axis) {
		inner := tensor.Dim("inner", o.columns[site])
		return []tensor.Axis{tensor.Dim("row", o.rows[site]), inner}, []tensor.Axis{inner, tensor.Dim("column", other.columns[site])}
	})
	return wrap(train, err, o.rows, other.columns)
}

// Transpose exchanges rows and columns, without conjugation.
func (o *Operator[T]) Transpose() *Operator[T] {
	cores := make([]engine.Tensor[T], len(o.rows))
	for site := range cores {
		cores[site] = coreOf(certain(o.Core(site).Permute("left", "column", "row", "right")))
	}
	return &Operator[T]{&Train[T]{cores, o.train.logScale}, o.columns, o.rows}
}

// Adjoint returns the conjugate transpose.
func (o *Operator[T]) Adjoint() *Operator[T] {
	return (&Operator[T]{o.train.Conj(), o.rows, o.columns}).Transpose()
}

// Add returns the sum of operators of the same sizes. The ranks add.
func (o *Operator[T]) Add(others ...*Operator[T]) (*Operator[T], error) {
	if err := checkOperators(append([]*Operator[T]{o}, others...)...); err != nil {
		return nil, err
	}
	trains := make([]*Train[T], len(others))
	for i, other := range others {
		if err := matchSizes(o.rows, other.rows); err != nil {
			return nil, fmt.Errorf("rows: %w", err)
		}
		if err := matchSizes(o.columns, other.columns); err != nil {
			return nil, fmt.Errorf("columns: %w", err)
		}
		trains[i] = other.train
	}
	train, err := Add(o.train, trains...)
	return wrap(train, err, o.rows, o.columns)
}

// Scale returns factor times the operator.
func (o *Operator[T]) Scale(factor T) (*Operator[T], error) {
	if err := checkOperators(o); err != nil {
		return nil, err
	}
	train, err := o.train.Scale(factor)
	return wrap(train, err, o.rows, o.columns)
}

// Round returns an operator of lower ranks and its relative Frobenius error, which is at
// most truncation.Tol unless MaxRank forces more. A zero Tol drops only rounding noise.
func (o *Operator[T]) Round(truncation tensor.Truncation) (rounded *Operator[T], relativeError float64, err error) {
	if err := checkOperators(o); err != nil {
		return nil, 0, err
	}
	train, relativeError, err := o.train.Round(truncation)
	rounded, err = wrap(train, err, o.rows, o.columns)
	return rounded, relativeError, err
}
