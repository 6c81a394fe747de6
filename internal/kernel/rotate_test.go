package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestRotateOnEveryUnit(t *testing.T) {
	avx2, avx512 := HasAVX2, HasAVX512
	defer func() { HasAVX2, HasAVX512 = avx2, avx512 }()
	random := rand.New(rand.NewPCG(1, 2))
	for _, unit := range [][2]bool{{avx2, avx512}, {avx2, false}, {false, false}} {
		HasAVX2, HasAVX512 = unit[0], unit[1]
		for count := range RotationWidth {
			// One row more than is rotated shows a write past the end.
			got, columns := make([]float64, (count+2)*RotationWidth), RotationWidth-count
			for i := range got {
				if i%RotationWidth < columns {
					got[i] = random.NormFloat64()
				}
			}
			want, rotations := slices.Clone(got), make([]Rotation, count)
			for i := count - 1; i >= 0; i-- {
				sin, cos := math.Sincos(7 * random.Float64())
				rotations[i] = Rotation{cos, sin}
				for j := i * RotationWidth; j < (i+1)*RotationWidth; j++ {
					want[j], want[j+RotationWidth] = cos*want[j]-sin*want[j+RotationWidth], sin*want[j]+cos*want[j+RotationWidth]
				}
			}
			Rotate(got, columns, rotations)
			if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-14 }) {
				t.Errorf("AVX2 and AVX-512 %v, %d rotations: got %v, want %v", unit, count, got, want)
			}
		}
	}
}
