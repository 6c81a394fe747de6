package engine

import (
	"slices"
	"testing"

	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
)

func TestSparseProductKeepsTermsThatAreFarApart(t *testing.T) {
	const far = 3000
	vector := FromNumbers([]scale.Number[float64]{scale.NumberOf(3.0, far), scale.NumberOf(5.0, -far)}, tensor.Dim("i", 2))
	axes := []tensor.Axis{tensor.Dim("i", 2), tensor.Dim("j", 3)}
	got := SparseProduct(axes[1:], vector, []int{0, 2, 1, 0}, []float64{0x1p1000, 0x1p-1000}, axes...)
	want := []scale.Number[float64]{scale.NumberOf(5.0, -far-1000), {}, scale.NumberOf(3.0, far+1000)}
	if got.Err() != nil || !slices.Equal(got.Numbers(), want) {
		t.Errorf("got %v, want %v", got, want)
	}
	if got := SparseProduct(axes[1:], vector, []int{2, 0}, []float64{1}, axes...); got.Err() == nil {
		t.Error("an index out of range is no error")
	}
}
