package basis_test

import (
	"fmt"

	"github.com/tensorail/tensorail/basis"
)

func ExampleSpline() {
	hats := basis.Spline{N: 3, Low: 0, High: 2, Degree: 1}
	values := make([]float64, hats.Size())
	hats.Eval(values, []float64{0.25})
	fmt.Printf("values %.2f, integrals %.2f\n", values, basis.Integrals(hats, 0, 2))
	// Output: values [0.75 0.25 0.00], integrals [0.50 1.00 0.50]
}

// bins is a histogram basis on [0, 1].
type bins int

func (b bins) Size() int                   { return int(b) }
func (b bins) Domain() (low, high float64) { return 0, 1 }

func (b bins) Eval(dst, points []float64) {
	clear(dst[:int(b)*len(points)])
	for i, x := range points {
		dst[min(int(x*float64(b)), int(b)-1)*len(points)+i] = 1
	}
}

func (b bins) Breaks() (edges []float64) {
	for i := range b + 1 {
		edges = append(edges, float64(i)/float64(b))
	}
	return edges
}

// A basis of one's own gets its integrals from the package.
func ExamplePiecewise() {
	fmt.Printf("%.3f\n", basis.Moments(bins(2), 1, 0, 1))
	// Output: [0.125 0.375]
}
