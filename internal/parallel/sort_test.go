package parallel

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestSortFuncAgreesWithTheStandardLibrary(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, length := range []int{0, sortedAlone + 1, 3*sortedAlone - 5} {
		for _, disorder := range []int{1, 10, 10 * sortedAlone} {
			items := make([]int, length)
			for i := range items {
				items[i] = i + random.IntN(disorder)
			}
			want := slices.Sorted(slices.Values(items))
			if SortFunc(items, cmp.Compare[int]); !slices.Equal(items, want) {
				t.Errorf("%d items, each up to %d out of place, are not sorted", length, disorder)
			}
		}
	}
}
