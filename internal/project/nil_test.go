package project

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tensorail/tensorail/algorithms"
	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/contract"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sketching"
	"github.com/tensorail/tensorail/sketching/sketchtest"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tensor/npy"
	"github.com/tensorail/tensorail/tt"
	"github.com/tensorail/tensorail/tt/ops"
	"github.com/tensorail/tensorail/tt/quantics"
	"github.com/tensorail/tensorail/tt/solve"
)

// Every function and method that returns an error is called with each of its
// tensors, trains and operators in turn nil, and then a zero value. Methods are
// found by reflection; generic functions have to be listed.
func TestNilAndZeroOperandsAreErrors(t *testing.T) {
	type T = float64
	dense, _ := tensor.Random[T](nil, tensor.Dim("i", 2), tensor.Dim("j", 2))
	sparse, _ := dense.Sparse()
	train, _ := tt.Random[T](nil, []int{2, 2}, 2)
	operator, _ := tt.Identity[T](2, 2)
	network, _ := contract.NewNetwork(nil, dense.Axes())
	plan, _ := contract.NewPlan[T](t.Context(), network, contract.Options{})
	state, _ := tt.NewState(train, tt.StateOptions{})
	grid, _ := quantics.NewGrid(quantics.Sequential, quantics.Axis{High: 1, Bits: 2})
	spin := ops.Spin(2)
	sum := ops.NewSum[T](spin.Repeat(2))
	folder := t.TempDir()

	type values struct {
		good any
		bad  []any
	}
	badDense := []any{(*tensor.Dense[T])(nil), new(tensor.Dense[T])}
	kinds := map[reflect.Type]values{
		reflect.TypeOf(dense):                        {dense, badDense},
		reflect.TypeOf(sparse):                       {sparse, []any{(*tensor.Sparse[T])(nil)}},
		reflect.TypeOf(train):                        {train, []any{(*tt.Train[T])(nil), new(tt.Train[T])}},
		reflect.TypeOf(operator):                     {operator, []any{(*tt.Operator[T])(nil), new(tt.Operator[T])}},
		reflect.TypeOf(plan):                         {plan, []any{(*contract.Plan[T])(nil), new(contract.Plan[T])}},
		reflect.TypeOf(state):                        {state, []any{(*tt.State[T])(nil), new(tt.State[T])}},
		reflect.TypeOf(grid):                         {grid, []any{(*quantics.Grid)(nil), new(quantics.Grid)}},
		reflect.TypeOf(spin.Z):                       {spin.Z, []any{(*ops.Matrix)(nil), new(ops.Matrix)}},
		reflect.TypeOf(sum):                          {sum, []any{(*ops.Sum[T])(nil), new(ops.Sum[T])}},
		reflect.TypeFor[[]ops.Site]():                {good: spin.Repeat(2)},
		reflect.TypeFor[tensor.Tensor[T]]():          {dense, append([]any{nil, (*tensor.Sparse[T])(nil)}, badDense...)},
		reflect.TypeFor[*tensor.Dense[complex128]](): {nil, []any{nil, new(tensor.Dense[complex128])}},
		reflect.TypeFor[mat.Matrix]():                {nil, []any{nil, (*mat.Dense)(nil)}},
		reflect.TypeFor[mat.CMatrix]():               {nil, []any{nil, (*mat.CDense)(nil)}},
		reflect.TypeFor[mat.Vector]():                {nil, []any{nil, (*mat.VecDense)(nil)}},
		reflect.TypeFor[context.Context]():           {good: t.Context()},
		reflect.TypeFor[io.Writer]():                 {good: io.Discard},
		reflect.TypeFor[*npy.ArchiveWriter]():        {good: npy.NewArchiveWriter(io.Discard)},
		reflect.TypeFor[[]sampling.Variable]():       {good: sampling.Indexed(2, 2)},
		reflect.TypeFor[string]():                    {good: filepath.Join(folder, "file")},
	}
	functions := map[string]reflect.Value{}
	for number, function := range []any{
		tensor.Concat[T], tensor.Convert[T, T], tensor.ConvertSparse[T, T], tensor.ToMatrix, tensor.ToCMatrix,
		tensor.FromMatrix, tensor.FromCMatrix, tensor.FromVector,
		tensor.SVD[T], tensor.QR[T], tensor.Eigh[T], tensor.Exp[T], tensor.LeastSquares[T],
		npy.Save[T], npy.Write[T], npy.WriteMember[T],
		contract.Product[T], contract.Onto[T], contract.Einsum[T], contract.SparseOnto[T], contract.SparseEinsum[T], contract.Approximate[T],
		tt.New[T], tt.NewByLabel[T], tt.NewOperator[T], tt.NewOperatorByLabel[T], tt.FromDense[T], tt.FromSparse[T],
		tt.OperatorFromDense[T], tt.AsOperator[T], tt.Diagonal[T], tt.ProductOperator[T],
		tt.Add[T], tt.Sub[T], tt.Hadamard[T], tt.Kronecker[T], tt.Outer[T],
		tt.Dot[T], tt.LogDot[T], tt.Distance[T], tt.RelativeDistance[T], tt.NewState[T],
		ops.Values[T], ops.Correlations[T], solve.Lowest[T], solve.Linear[T], solve.Evolve[T], solve.Extremes[T],
		quantics.Cross[T], quantics.Integral[T], quantics.Derivative[T], quantics.Laplacian[T], quantics.Fourier[complex128],
		sampling.NewDensity, sketching.OfTrain, sketching.OfTensor, sketchtest.Check,
		algorithms.TTRS{}.FitTensor, algorithms.TTRS{}.FitTrain, algorithms.TTS{}.FitTensor, algorithms.TTS{}.FitTrain,
	} {
		functions[fmt.Sprintf("function %d, %T", number, function)] = reflect.ValueOf(function)
	}
	for _, receiver := range []any{dense, sparse, train, operator, plan, state, grid, spin.Z, sum} {
		for number := range reflect.TypeOf(receiver).NumMethod() {
			method := reflect.TypeOf(receiver).Method(number)
			functions[fmt.Sprintf("%T.%s", receiver, method.Name)] = method.Func
		}
	}

	// kindOf looks through a slice of operands to its elements.
	kindOf := func(parameter reflect.Type) reflect.Type {
		if parameter.Kind() == reflect.Slice && kinds[parameter.Elem()].bad != nil {
			return parameter.Elem()
		}
		return parameter
	}
	argument := func(parameter reflect.Type, value any) reflect.Value {
		element := reflect.New(kindOf(parameter)).Elem()
		if value != nil {
			element.Set(reflect.ValueOf(value))
		}
		if element.Type() != parameter {
			return reflect.Append(reflect.Zero(parameter), element)
		}
		return element
	}
	for name, function := range functions {
		signature := function.Type()
		if signature.NumOut() == 0 || signature.Out(signature.NumOut()-1) != reflect.TypeFor[error]() {
			continue
		}
		for spoilt := range signature.NumIn() {
			for _, bad := range kinds[kindOf(signature.In(spoilt))].bad {
				arguments := make([]reflect.Value, signature.NumIn())
				for position := range arguments {
					arguments[position] = argument(signature.In(position), kinds[kindOf(signature.In(position))].good)
				}
				arguments[spoilt] = argument(signature.In(spoilt), bad)
				if strings.Contains(name, ".Gradients") && spoilt == 2 && arguments[spoilt].IsZero() {
					continue // a nil seed stands for 1
				}
				err := callForError(function, arguments)
				// The packages on densities report a missing operand as no data.
				empty := errors.Is(err, sampling.ErrEmpty)
				if !errors.Is(err, tensor.ErrShape) && !errors.Is(err, tensor.ErrLabel) && !errors.Is(err, tensor.ErrOption) && !empty {
					t.Errorf("%s with %#v as argument %d: %v", name, bad, spoilt, err)
				}
			}
		}
	}
	if files, _ := os.ReadDir(folder); len(files) > 0 {
		t.Errorf("a refused call left %v", files)
	}
}

func TestNilAndZeroArgumentsOfEstimatorsAreErrors(t *testing.T) {
	ctx, variables := t.Context(), sampling.Indexed(2, 2)
	rows := must(sampling.FromBytes(variables, []uint8{0, 1, 1, 0}, nil))
	shrunk := algorithms.Shrunk{Fixed: &sketching.Shrinkage{}}
	calls := []struct {
		function any
		// The last argument is tried as nil, and as a pointer to a zero value.
		before []any
	}{
		{algorithms.TTNS{}.Fit, []any{ctx}}, {algorithms.Classes{}.Fit, []any{ctx}}, {algorithms.Graph{}.Fit, []any{ctx}},
		{shrunk.Fit, []any{ctx}}, {algorithms.ChowLiu, []any{ctx}},
		{algorithms.TTNS{}.Solve, []any{ctx}}, {shrunk.Solve, []any{ctx}},
		{func(a *sketching.Accumulator) error { return second(algorithms.Solve(ctx, a)) }, nil},
		{func(a *sketching.Accumulator) error { return second(a.Mixture(ctx)) }, nil},
		{func(m *sketching.Moments) error { m.Nodes(); m.Shrinkage(); return second(m.BondNoise(0)) }, nil},
		{func(m *sketching.Moments) error { _, _, err := m.Grams(0); return err }, nil},
		{func(s *algorithms.System) error { _, _, err := s.SolveNetwork(ctx); return err }, nil},
		{func(s sketching.Sides) error {
			return second(algorithms.TTNS{Sketch: sketching.FromSides(s)}.Fit(ctx, rows))
		}, nil},
		{func(factor *tensor.Dense[float64]) error {
			return second(sampling.NewNetworkDensity(variables, sampling.Term{Factors: []*tensor.Dense[float64]{factor}}))
		}, nil},
	}
	for number, call := range calls {
		function := reflect.ValueOf(call.function)
		last := function.Type().In(len(call.before))
		spoilt := []reflect.Value{reflect.Zero(last)}
		if last.Kind() == reflect.Pointer {
			spoilt = append(spoilt, reflect.New(last.Elem()))
		}
		for _, bad := range spoilt {
			var arguments []reflect.Value
			for _, argument := range call.before {
				arguments = append(arguments, reflect.ValueOf(argument))
			}
			if err := callForError(function, append(arguments, bad)); err == nil || errors.Is(err, errPanic) {
				t.Errorf("call %d with %#v: %v", number, bad, err)
			}
		}
	}
}

func second[T any](_ T, err error) error { return err }

// A method that cannot return an error gives an empty answer.
func TestNilAndZeroReceiversAreHarmless(t *testing.T) {
	for _, state := range []*tt.State[float64]{nil, {}} {
		if state.Train() != nil || state.Discarded() != 0 {
			t.Errorf("%#v has a train or a discarded weight", state)
		}
	}
	for _, grid := range []*quantics.Grid{nil, {}} {
		if len(grid.Sizes()) > 0 {
			t.Errorf("%#v has sites", grid)
		}
	}
	for _, factors := range []*tensor.EighFactors[float64]{nil, {}} {
		if factors.Ascending() != factors {
			t.Errorf("%#v changed", factors)
		}
	}
	if side := (sketching.Side{}); side.Within(1) != nil || side.String() != "no side" {
		t.Error("the zero Side is not empty")
	}
	var mixed basis.Mixed
	mixed.Eval(nil, []float64{0})
	if low, high := mixed.Domain(); low != high || mixed.Holds(0) || mixed.Breaks() != nil || !errors.Is(basis.Check(mixed), basis.ErrInvalid) {
		t.Error("the zero Mixed is not an empty, invalid basis")
	}
}

var errPanic = errors.New("panic")

// callForError returns the call's last result, or its panic as an error.
func callForError(function reflect.Value, arguments []reflect.Value) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%w: %v", errPanic, cause)
		}
	}()
	call := function.Call
	if function.Type().IsVariadic() {
		call = function.CallSlice
	}
	results := call(arguments)
	err, _ = results[len(results)-1].Interface().(error)
	return err
}
