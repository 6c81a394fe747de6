package tt_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"slices"

	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// Compress a tensor, square it entry by entry, and round the result.
func Example() {
	dense, err := tensor.FromFunc(func(index []int) float64 {
		return math.Sin(float64(index[0] + index[1] + index[2] + index[3]))
	}, tensor.Dim("i", 10), tensor.Dim("j", 10), tensor.Dim("k", 10), tensor.Dim("l", 10))
	check(err)

	truncation := tensor.Truncation{Tol: 1e-12}
	sine, _, err := tt.FromDense(dense, truncation)
	check(err)
	square, err := tt.Hadamard(sine, sine)
	check(err)
	rounded, relativeError, err := square.Round(truncation)
	check(err)

	fmt.Println(sine.Ranks(), square.Ranks(), rounded.Ranks(), relativeError <= 1e-12)
	fmt.Printf("%.6f %.6f\n", rounded.At(1, 2, 3, 4), math.Pow(math.Sin(10), 2))
	// Output:
	// [2 2 2] [4 4 4] [3 3 3] true
	// 0.295959 0.295959
}

// The dot product here is -10^1000, far outside float64.
func ExampleLogDot() {
	ones, err := tt.Constant(1.0, slices.Repeat([]int{10}, 1000)...)
	check(err)
	negative, err := ones.Scale(-1)
	check(err)
	logAbs, sign, err := tt.LogDot(ones, negative)
	check(err)
	fmt.Printf("%g × 10^%.0f\n", sign, logAbs/math.Ln10)
	// Output: -1 × 10^1000
}

func ExampleTrain_Contract() {
	x, err := tt.RankOne([]float64{1, 2}, []float64{10, 20, 30}, []float64{1, -1})
	check(err)
	mean, err := x.Contract(map[int][]float64{1: {0.25, 0.5, 0.25}})
	check(err)
	values, err := mean.Evaluate([]int{0, 0, 1, 1})
	check(err)
	fmt.Println(mean.Sizes(), values)
	// Output: [2 2] [20 -40]
}

// Integrate cos(x_1 + ... + x_20) over the unit cube by the midpoint rule, on a
// grid of 16^20 points.
func ExampleCross() {
	const sites, size = 20, 16
	function := func(values []float64, indices []int) error {
		for i := range values {
			sum := 0.0
			for _, level := range indices[i*sites:][:sites] {
				sum += (float64(level) + 0.5) / size
			}
			values[i] = math.Cos(sum)
		}
		return nil
	}
	result, err := tt.Cross(context.Background(), function, slices.Repeat([]int{size}, sites), tt.CrossOptions{})
	check(err)
	fmt.Println(result.Converged, slices.Max(result.Train.Ranks()), result.Evaluations < 20_000)
	fmt.Printf("%.2f, exactly %.2f\n", result.Train.Sum()/math.Pow(size, sites), math.Cos(sites/2)*math.Pow(2*math.Sin(0.5), sites))
	// Output:
	// true 2 true
	// -0.36, exactly -0.36
}

// Flip the first and the last of three bits.
func ExampleOperator_Apply() {
	flip, err := tensor.FromSlice([]float64{0, 1, 1, 0}, tensor.Dim("row", 2), tensor.Dim("column", 2))
	check(err)
	keep, err := tensor.FromSlice([]float64{1, 0, 0, 1}, tensor.Dim("row", 2), tensor.Dim("column", 2))
	check(err)
	operator, err := tt.ProductOperator(flip, keep, flip)
	check(err)
	zeros, err := tt.RankOne([]float64{1, 0}, []float64{1, 0}, []float64{1, 0})
	check(err)
	flipped, err := operator.Apply(zeros)
	check(err)
	fmt.Println(flipped.At(0, 0, 0), flipped.At(1, 0, 1))
	// Output: 0 1
}

// Two gates entangle the ends of a chain of four qubits.
func ExampleState() {
	up := []float64{1, 0}
	start, err := tt.RankOne(up, up, up, up)
	check(err)
	hadamard, err := tensor.FromSlice([]float64{1, 1, 1, -1}, tensor.Dim("row", 2), tensor.Dim("column", 2))
	check(err)
	controlledNot, err := tensor.FromSlice([]float64{
		1, 0, 0, 0,
		0, 1, 0, 0,
		0, 0, 0, 1,
		0, 0, 1, 0,
	}, tensor.Dim("row", 4), tensor.Dim("column", 4))
	check(err)

	state, err := tt.NewState(start, tt.StateOptions{})
	check(err)
	check(state.Apply(hadamard.Scale(1/math.Sqrt2), 0))
	check(state.Apply(controlledNot, 0, 3))
	bell := state.Train()
	fmt.Printf("%.4f %.4f %v\n", bell.At(0, 0, 0, 0), bell.At(1, 0, 0, 1), bell.Ranks())
	// Output: 0.7071 0.7071 [2 2 2]
}
