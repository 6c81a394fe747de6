package ops_test

import (
	"fmt"
	"math"

	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
	"github.com/tensorail/tensorail/tt/ops"
)

func ExampleSum() {
	spin := ops.Spin(2)
	h := ops.NewSum[float64](spin.Repeat(8))
	for i := range 7 {
		h.Add(1, spin.Z.On(i), spin.Z.On(i+1))
		h.Add(0.5, spin.Plus.On(i), spin.Minus.On(i+1))
		h.Add(0.5, spin.Minus.On(i), spin.Plus.On(i+1))
	}
	heisenberg, err := h.Operator()
	fmt.Println(heisenberg.Train().Ranks(), err)
	// Output: [4 5 5 5 5 5 4] <nil>
}

func ExampleElectron() {
	e := ops.Electron()
	h := ops.NewSum[float64](e.Repeat(6))
	for i := range 6 {
		h.Add(4, e.Up.Number.On(i), e.Down.Number.On(i))
	}
	for i := range 5 {
		for _, c := range []ops.Mode{e.Up, e.Down} {
			h.Add(-1, c.Create.On(i), c.Annihilate.On(i+1))
			h.Add(-1, c.Create.On(i+1), c.Annihilate.On(i))
		}
	}
	hubbard, err := h.Operator()
	fmt.Println(hubbard.Train().Ranks(), err)
	// Output: [6 6 6 6 6] <nil>
}

// A gate on two distant spins entangles them across every bond between.
func ExampleCorrelations() {
	qubit := ops.Pauli()
	bond := ops.NewSum[complex128](qubit.Repeat(2))
	bond.Add(1, qubit.X.On(0), qubit.X.On(1))
	gate := must(tensor.Exp(must(must(bond.Operator()).Dense()).Scale(-1i*math.Pi/4), []string{"row1", "row2"}))

	up := []complex128{1, 0}
	state := must(tt.NewState(must(tt.RankOne(up, up, up, up)), tt.StateOptions{}))
	if err := state.Apply(gate, 0, 2); err != nil {
		panic(err)
	}
	zz := must(ops.Correlations(state.Train(), qubit.Repeat(4), qubit.Z, qubit.Z))
	fmt.Printf("%.3f %.3f\n", real(zz[0][2]), must(state.Train().Entropies()))
	// Output: 1.000 [0.693 0.693 0.000]
}
