package tensor_test

import (
	"fmt"
	"log"
	"slices"

	"github.com/tensorail/tensorail/tensor"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// Axes are matched by label, so dividing by a marginal needs no reshaping.
func Example() {
	counts, err := tensor.FromSlice([]float64{1, 2, 1, 6, 0, 2}, tensor.Dim("group", 2), tensor.Dim("answer", 3))
	check(err)
	totals, err := counts.SumOver("answer")
	check(err)
	shares, err := counts.Div(totals)
	check(err)
	fmt.Printf("%.2f\n", shares)
	// Output:
	// Dense[float64](group=2, answer=3)
	// [[0.25 0.50 0.25]
	//  [0.75 0.00 0.25]]
}

func ExampleDense_Split() {
	line, err := tensor.FromFunc(func(index []int) float32 { return float32(index[0]) }, tensor.Dim("n", 12))
	check(err)
	cube, err := line.Split("n", tensor.Dim("i", 2), tensor.Dim("j", 2), tensor.Dim("k", 3))
	check(err)
	fmt.Println(cube)
	// Output:
	// Dense[float32](i=2, j=2, k=3)
	// [[[ 0  1  2]
	//   [ 3  4  5]]
	//
	//  [[ 6  7  8]
	//   [ 9 10 11]]]
}

func ExampleDense_Reduce() {
	x, err := tensor.FromSlice([]float64{1, 8, 3, 6, 5, 4}, tensor.Dim("i", 2), tensor.Dim("j", 3))
	check(err)
	largest, err := x.Reduce(slices.Max, "i")
	check(err)
	fmt.Println(largest)
	// Output:
	// Dense[float64](j=3)
	// [6 8 4]
}

func ExampleNewSparse() {
	indices := []int{
		999_999, 5,
		3, 0,
		999_999, 5,
	}
	x, err := tensor.NewSparse(indices, []float64{1, 4, 2}, tensor.Dim("user", 1e6), tensor.Dim("item", 1e9))
	check(err)
	fmt.Println(x)
	fmt.Println(x.Norm())
	// Output:
	// Sparse[float64](user=1000000, item=1000000000), 2 non-zero
	// [3 0] 4
	// [999999 5] 3
	// 5
}

func ExampleSVD() {
	// A sum of indices has rank 2, however they are divided.
	x, err := tensor.FromFunc(func(index []int) float64 { return float64(index[0] + index[1] + index[2]) },
		tensor.Dim("i", 4), tensor.Dim("j", 5), tensor.Dim("k", 6))
	check(err)
	f, err := tensor.SVD(x, []string{"i", "k"}, tensor.Truncation{MaxRank: 8, Tol: 1e-10})
	check(err)
	fmt.Println(f.U.Axes(), f.V.Axes(), f.Discarded < 1e-10)
	// Output: [i=4 k=6 bond=2] [bond=2 j=5] true
}

func ExampleEigh() {
	energy, err := tensor.FromSlice([]complex128{2, -1i, 1i, 2}, tensor.Dim("out", 2), tensor.Dim("in", 2))
	check(err)
	f, err := tensor.Eigh(energy, []string{"out"}, tensor.Truncation{})
	check(err)
	fmt.Printf("%.3f\n", f.Values)
	// Output: [3.000 1.000]
}

func ExampleLeastSquares() {
	design, err := tensor.FromSlice([]float64{1, 0, 1, 1, 1, 2}, tensor.Dim("point", 3), tensor.Dim("power", 2))
	check(err)
	heights, err := tensor.FromSlice([]float64{1, 3, 8}, tensor.Dim("point", 3))
	check(err)
	line, _, err := tensor.LeastSquares(design, heights)
	check(err)
	fmt.Printf("%.2f\n", line)
	// Output:
	// Dense[float64](power=2)
	// [0.50 3.50]
}
