package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// inSketchVariants runs a test on each instruction set that the processor has.
func inSketchVariants(t *testing.T, test func(*testing.T, *rand.Rand)) {
	avx2, avx512 := HasAVX2, HasAVX512
	defer func() { HasAVX2, HasAVX512 = avx2, avx512 }()
	for level, name := range []string{"portable", "AVX2", "AVX-512"} {
		if HasAVX2, HasAVX512 = level >= 1, level >= 2; HasAVX2 && !avx2 || HasAVX512 && !avx512 {
			return
		}
		t.Run(name, func(t *testing.T) { test(t, rand.New(rand.NewPCG(1, 2))) })
	}
}

func TestByteCounting(t *testing.T) {
	inSketchVariants(t, func(t *testing.T, random *rand.Rand) {
		for _, rows := range []int{1, 31, 32, 128, 129, 400} {
			for _, stride := range []int{1, 3, 8, 30} {
				src, columns := make([]uint8, rows*stride), min(stride, ByteTile)
				for i := range src {
					src[i] = uint8(random.IntN(1 + rows%256))
				}
				dst, offsets, sizes := make([]uint8, ByteTile*(rows+5)), random.Perm(columns), make([]uint16, columns)
				TransposeBytes(dst, rows+5, src, stride, rows, columns)
				want := make([]uint16, rows)
				for i, column := range offsets {
					offsets[i], sizes[i] = column*(rows+5), uint16(1+random.IntN(256))
					for row := range rows {
						want[row] = want[row]*sizes[i] + uint16(src[row*stride+column])
					}
				}
				cells := make([]uint16, rows)
				if CellIndices(cells, dst, offsets, sizes); !slices.Equal(cells, want) {
					t.Fatalf("%d rows of %d bytes: cells %v, want %v", rows, stride, cells, want)
				}
				var counters [CountCells]uint32
				Count(&counters, cells, src[:stride/2])
				for _, cell := range want {
					counters[cell]--
				}
				if slices.Max(counters[:]) != 0 {
					t.Fatalf("%d rows: wrong counts", rows)
				}
			}
			for place := range rows {
				values := make([]uint8, rows)
				if values[place] = 200; MaxByte(values) != 200 {
					t.Fatalf("missed byte %d of %d", place, rows)
				}
			}
		}
	})
}

func TestAddTriples(t *testing.T) {
	inSketchVariants(t, func(t *testing.T, random *rand.Rand) {
		// Small whole numbers make every order of summation exact.
		draw := func(count int) []float64 {
			values := make([]float64, count)
			for i := range values {
				values[i] = float64(random.IntN(19) - 9)
			}
			return values
		}
		for width := 1; width <= 33; width++ {
			for _, shape := range [][3]int{{1, 1, 8}, {3, 3, 264}, {2, 5, 24}, {1, 4, 13}} {
				rows := shape[2]
				a, b, c := draw(shape[0]*rows), draw(shape[1]*rows), draw(width*rows)
				stride := width + shape[1]%2
				got := draw(shape[0]*shape[1]*stride + 8)
				want := slices.Clone(got)
				for cell := range shape[0] * shape[1] * width {
					i, j, k := cell/width/shape[1], cell/width%shape[1], cell%width
					for row := range rows {
						want[cell/width*stride+k] += a[i*rows+row] * b[j*rows+row] * c[k*rows+row]
					}
				}
				if AddTriples(got, stride, a, b, c, rows); !slices.Equal(got, want) {
					t.Fatalf("width %d, shape %v: got %v, want %v", width, shape, got, want)
				}
			}
		}
	})
}

func TestHarmonics(t *testing.T) {
	inSketchVariants(t, func(t *testing.T, random *rand.Rand) {
		points := []float64{-1, 3, 1, 0, 2}
		for len(points) < 203 {
			points = append(points, 4*random.Float64()-1)
		}
		for _, size := range []int{1, 2, 3, 15, 64} {
			got, alone := make([]float64, size*len(points)), make([]float64, size)
			Harmonics(got, points, size, -1, 4, 0.25, 2)
			for i, point := range points {
				Harmonics(alone, []float64{point}, size, -1, 4, 0.25, 2)
				for j := range size {
					sin, cos := math.Sincos(2 * math.Pi * math.Remainder(float64((j+1)/2)*(point+1)/4, 1))
					want := []float64{2 * sin, 2 * cos}[j%2]
					if j == 0 {
						want = 0.25
					}
					if value := got[j*len(points)+i]; math.Abs(value-want) > 2e-15*float64(j+1) || value != alone[j] {
						t.Fatalf("function %d at %v is %v, and %v alone; want %v", j, point, value, alone[j], want)
					}
				}
			}
		}
	})
}
