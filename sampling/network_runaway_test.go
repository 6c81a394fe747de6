package sampling

import (
	"math"
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

// The train is 1 plus a product of tall waves, which sums to zero and shows only in the
// last conditional. That overflows for some rows, which then get the uniform marginal.
func TestAConditionalThatOverflowsGivesNoNaN(t *testing.T) {
	const sites, size, height = 80, 15, 3e3
	random, vars, cores := rand.New(rand.NewPCG(1, 1)), make([]Variable, sites), make([]*tensor.Dense[float64], sites)
	for k := range sites {
		left, right := min(k+1, 2), min(sites-k, 2)
		data := make([]float64, left*size*right)
		data[0] = 1
		for j := 1; j < size; j++ {
			data[((left-1)*size+j+1)*right-1] = height * random.NormFloat64()
		}
		core, err := tensor.FromSlice(data, tensor.Dim("left", left), tensor.Dim("site", size), tensor.Dim("right", right))
		if err != nil {
			t.Fatal(err)
		}
		vars[k], cores[k] = Continuous(strconv.Itoa(k), basis.Fourier{N: size, High: 1}), core
	}
	train, err := tt.New(cores, 0)
	if err != nil {
		t.Fatal(err)
	}
	density, err := NewDensity(train, vars, nil)
	if err != nil {
		t.Fatal(err)
	}
	draws, err := density.Sample(100, random)
	if err != nil {
		t.Fatal(err)
	}
	for row := range int(draws.Len()) {
		cells := draws.Block().Row(nil, row)
		if logProb := density.LogProb(cells); math.IsNaN(logProb) || math.IsInf(logProb, 0) || cells[sites-1] == 1 {
			t.Fatalf("row %d ends in %v, and has the log density %v", row, cells[sites-1], logProb)
		}
	}
}
