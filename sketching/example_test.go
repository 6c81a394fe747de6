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

func ExampleMarshal() {
	sketch := sketching.ConcatRecursive(sketching.Markov{}, sketching.Cluster{Width: 6, Degree: 1})
	fmt.Println(string(sketching.Marshal(sketch)))
	// Output: {"kind":"concat","parts":[{"kind":"markov","left":1,"right":1},{"kind":"cluster","width":6,"degree":1}]}
}
