package sketching_test

import (
	"fmt"
	"log"

	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sketching"
	"github.com/tensorail/tensorail/tensor"
)

// Two shards are sketched apart, sent as bytes and merged.
func ExampleAccumulator_Merge() {
	vars := sampling.Indexed(2, 2)
	whole, err := sketching.NewAccumulator(vars, sketching.Markov{})
	if err != nil {
		log.Fatal(err)
	}
	for _, cells := range [][]uint8{{0, 0, 0, 0, 1, 1}, {0, 1}} {
		shard, err := sketching.NewAccumulator(vars, sketching.Markov{})
		if err != nil {
			log.Fatal(err)
		}
		if err := shard.Add(&sampling.Block{Rows: len(cells) / 2, Cols: 2, Bytes: cells}); err != nil {
			log.Fatal(err)
		}
		sent, err := shard.MarshalBinary()
		if err != nil {
			log.Fatal(err)
		}
		var received sketching.Accumulator
		if err := received.UnmarshalBinary(sent); err != nil {
			log.Fatal(err)
		}
		if err := whole.Merge(&received); err != nil {
			log.Fatal(err)
		}
	}
	moments, err := whole.Moments()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(moments.Rows(), moments.Core(0).Shape(), moments.Core(0).Data())
	// Output: 4 [1 2 2] [0.5 0.25 0 0.25]
}

// parity is a sketch by its functions: 1, and the parity of the cells on a side.
type parity struct{}

func (parity) Left(dst []float64, _ []sketching.Site, past []float64) []float64 {
	sign := 1.0
	for _, cell := range past {
		sign *= 1 - 2*cell
	}
	return append(dst, 1, sign)
}

func (p parity) Right(dst []float64, sites []sketching.Site, future []float64) []float64 {
	return p.Left(dst, sites, future)
}

func ExampleFromFunctions() {
	// Three bits of even parity, of which any two are independent.
	even, err := tensor.FromSlice([]float64{0.25, 0, 0, 0.25, 0, 0.25, 0.25, 0}, tensor.Dim("a", 2), tensor.Dim("b", 2), tensor.Dim("c", 2))
	if err != nil {
		log.Fatal(err)
	}
	moments, err := sketching.OfTensor(even, sketching.FromFunctions(parity{}))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(moments.Core(0).Data())
	// Output: [0.5 0.5 0.5 -0.5]
}

// tally is a sketch by its cores: 1, and the sum of the levels on a side.
type tally struct{}

func (tally) LeftCore(sites []sketching.Site, site int) (tensor.Tensor[float64], error) {
	return tallyCore(sites[site].Size, site == 0)
}

func (tally) RightCore(sites []sketching.Site, site int) (tensor.Tensor[float64], error) {
	core, err := tallyCore(sites[site].Size, site == len(sites)-1)
	if err != nil {
		return nil, err
	}
	return core.Permute("near", "level", "far")
}

// tallyCore takes (1, sum) to (1, sum + level). Beyond an end there is only the 1.
func tallyCore(levels int, outermost bool) (*tensor.Dense[float64], error) {
	far := 2
	if outermost {
		far = 1
	}
	return tensor.FromFunc(func(index []int) float64 {
		return [2][2]float64{{1, float64(index[1])}, {0, 1}}[index[0]][index[2]]
	}, tensor.Dim("far", far), tensor.Dim("level", levels), tensor.Dim("near", 2))
}

// Four fair bits have sums of mean 1 on both sides of the middle bond. If all four are
// equal, the mean product of those sums is 2.
func ExampleFromCores() {
	accumulator, err := sketching.NewAccumulator(sampling.Indexed(4, 2), sketching.FromCores(tally{}))
	if err != nil {
		log.Fatal(err)
	}
	if err := accumulator.Add(&sampling.Block{Rows: 2, Cols: 4, Bytes: []uint8{0, 0, 0, 0, 1, 1, 1, 1}}); err != nil {
		log.Fatal(err)
	}
	moments, err := accumulator.Moments()
	if err != nil {
		log.Fatal(err)
	}
	middle, err := moments.Bond(1)
	fmt.Println(middle.Data(), err)
	// Output: [1 1 1 2] <nil>
}

func ExampleMarshal() {
	sketch := sketching.ConcatRecursive(sketching.Markov{}, sketching.Cluster{Width: 6, Degree: 1})
	fmt.Println(string(sketching.Marshal(sketch)))
	// Output: {"kind":"concat","parts":[{"kind":"markov","left":1,"right":1},{"kind":"cluster","width":6,"degree":1}]}
}
