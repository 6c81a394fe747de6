package contract_test

import (
	"slices"
	"testing"

	"github.com/tensorail/tensorail/contract"
	"github.com/tensorail/tensorail/tensor"
)

func TestRunByLabelTakesOperandsAndAxesInAnyOrder(t *testing.T) {
	i, j, k := tensor.Dim("i", 2), tensor.Dim("j", 2), tensor.Dim("k", 2)
	a := must(tensor.FromSlice([]float64{1, 2, 3, 4}, i, j))
	b := must(tensor.FromSlice([]float64{5, 6, 7, 8}, j, k))
	weights := must(tensor.FromSlice([]float64{1, 10, 100, 1000}, i, j))
	plan := must(contract.NewPlan[float64](t.Context(), must(contract.NewNetwork([]string{"i", "k"}, a.Axes(), b.Axes(), weights.Axes())), contract.Options{}))
	turned, sparse := must(a.Permute("j", "i")), must(must(b.Permute("k", "j")).Sparse())
	for _, operands := range [][]tensor.Tensor[float64]{{a, b, weights}, {turned, b, weights}, {sparse, weights, turned}} {
		if got := must(plan.RunByLabel(t.Context(), operands...)).Data(); !slices.Equal(got, []float64{145, 166, 29500, 33800}) {
			t.Errorf("got %v", got)
		}
	}
	if aligned := must(plan.Align(b, weights, a)); aligned[0] != weights || aligned[1] != b || aligned[2] != a {
		t.Error("operands with the same labels changed their order")
	}
	for _, bad := range []struct {
		operands []tensor.Tensor[float64]
		sentinel error
		place    string
	}{
		{[]tensor.Tensor[float64]{a, must(b.Rename("k", "l")), a}, tensor.ErrLabel, "operand 2"},
		{[]tensor.Tensor[float64]{a, a, a}, tensor.ErrLabel, "operand 3"},
		{[]tensor.Tensor[float64]{must(b.Slice("k", 0, 1)), a, a}, tensor.ErrShape, "operand 1"},
		{[]tensor.Tensor[float64]{a, nil, a}, tensor.ErrShape, "operand 2"},
		{[]tensor.Tensor[float64]{a, b}, tensor.ErrShape, "number of operands"},
	} {
		_, err := plan.RunByLabel(t.Context(), bad.operands...)
		checkError(t, err, bad.sentinel, bad.place)
	}
}
