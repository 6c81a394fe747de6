package kernel

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"
)

// drawVariants runs a test with each instruction set that the processor has.
func drawVariants(t *testing.T, test func(*testing.T)) {
	wide, narrow := HasAVX512, HasAVX2
	defer func() { HasAVX512, HasAVX2 = wide, narrow }()
	for _, variant := range []struct {
		name         string
		wide, narrow bool
	}{{"AVX512", true, true}, {"AVX2", false, true}, {"portable", false, false}} {
		if (wide || !variant.wide) && (narrow || !variant.narrow) {
			HasAVX512, HasAVX2 = variant.wide, variant.narrow
			t.Run(variant.name, test)
		}
	}
}

func drawNormals(random *rand.Rand, count int, mean float64) []float64 {
	values := make([]float64, count)
	for i := range values {
		values[i] = mean + random.NormFloat64()
	}
	return values
}

// drawNaively is Pick and Advance for one row, as their comments describe them.
func drawNaively(s *DrawSite, core, state []float64, share float64) (pick int, floored bool, next []float64) {
	var raws, masses []float64
	floor, total := 0.0, 0.0
	for weights := range slices.Chunk(s.Table, len(state)) {
		raw := 0.0
		for a := range state {
			raw += weights[a] * state[a]
		}
		raws, floor = append(raws, raw), floor+max(-raw, 0)
	}
	for level, raw := range raws {
		mass := max(raw, 0) + floor*s.Spread[level]
		if mass <= s.Noise {
			mass = s.Least[level]
		}
		masses, total = append(masses, mass), total+mass
	}
	for target := share * total; target >= masses[pick]; pick++ {
		target -= masses[pick]
	}
	next = make([]float64, len(core)/len(raws)/len(state))
	for a := range state {
		for b := range next {
			next[b] += state[a] / raws[pick] * core[(pick*len(state)+a)*len(next)+b]
		}
	}
	return pick, raws[pick] <= s.Noise, next
}

func TestDrawKernelsAgainstNaiveLoop(t *testing.T) {
	drawVariants(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(1, 2))
		for range 60 {
			levels, left, right := 1+random.IntN(20), 1+random.IntN(18), 1+random.IntN(18)
			s := &DrawSite{Table: drawNormals(random, levels*left, 0.3), Noise: 0.5}
			for range levels {
				s.Spread, s.Least = append(s.Spread, random.Float64()/8), append(s.Least, 0.1+random.Float64())
			}
			core := drawNormals(random, levels*left*right, 0)
			s.SetCore(core, left, right)
			states, next := drawNormals(random, left*DrawTile, 0.5), NewDrawStates(right)
			original, broken := slices.Clone(states), random.IntN(DrawTile)
			states[broken] = math.Inf(1)
			var picks [DrawTile]int64
			var shares [DrawTile]float64
			for row := range shares {
				shares[row] = random.Float64()
			}
			floored, lost := s.Pick(&picks, states, &shares, NewDrawScratch(levels))
			s.Advance(next, states, &picks)
			if lost != 1<<broken {
				t.Fatalf("lost rows %b, want only row %d", lost, broken)
			}
			for row := range DrawTile {
				state := make([]float64, left)
				for a := range state {
					state[a] = original[a*DrawTile+row]
				}
				pick, isFloored, want := drawNaively(s, core, state, shares[row])
				if row != broken && (int(picks[row]) != pick || (floored>>row&1 == 1) != isFloored) {
					t.Fatalf("row %d picks %d with flags %b, want %d and %v", row, picks[row], floored, pick, isFloored)
				}
				for b := 0; b < right && row != broken && !isFloored; b++ {
					if got := next[b*DrawTile+row]; !(math.Abs(got-want[b]) <= 1e-11*max(1, math.Abs(want[b]))) {
						t.Fatalf("row %d, component %d is %v, want %v", row, b, got, want[b])
					}
				}
			}
		}
	})
}

func TestUniformIsXoshiro(t *testing.T) {
	drawVariants(t, func(t *testing.T) {
		uniform := NewUniform(3, 4)
		start, got := uniform, make([]float64, 80)
		uniform.Fill(got[:24])
		uniform.Fill(nil)
		uniform.Fill(got[24:])
		for lane := range uniformLanes {
			s := [4]uint64{start[0][lane], start[1][lane], start[2][lane], start[3][lane]}
			for i := lane; i < len(got); i += uniformLanes {
				if want := float64((s[0]+s[3])>>12) / (1 << 52); got[i] != want {
					t.Fatalf("number %d is %v, want %v", i, got[i], want)
				}
				shifted := s[1] << 17
				s[2] ^= s[0]
				s[3] ^= s[1]
				s[1] ^= s[2]
				s[0] ^= s[3]
				s[2] ^= shifted
				s[3] = bits.RotateLeft64(s[3], 45)
			}
		}
	})
	if NewUniform(3, 4) == NewUniform(3, 5) || NewUniform(3, 4) == NewUniform(4, 4) {
		t.Error("different seeds give the same stream")
	}
}
