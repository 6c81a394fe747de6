package kernel

import (
	"math"
	"math/bits"
)

// uniformLanes is the number of generators that a Uniform interleaves.
const uniformLanes = 8

// Uniform is a fast source of numbers in [0, 1): eight interleaved xoshiro256+
// generators. Every instruction set gives the same numbers.
type Uniform [4][uniformLanes]uint64

// NewUniform seeds one of a key's independent streams with SplitMix64.
func NewUniform(key, stream uint64) (uniform Uniform) {
	const golden = 0x9e3779b97f4a7c15
	counter := uniformMix(uniformMix(key+golden) ^ stream)
	for word := range uniform {
		for lane := range uniform[word] {
			counter += golden
			uniform[word][lane] = uniformMix(counter)
		}
	}
	return uniform
}

func uniformMix(word uint64) uint64 {
	word = (word ^ word>>30) * 0xbf58476d1ce4e5b9
	word = (word ^ word>>27) * 0x94d049bb133111eb
	return word ^ word>>31
}

// Fill stores the next numbers in dst, whose length is a multiple of 8.
func (u *Uniform) Fill(dst []float64) {
	if len(dst)%uniformLanes != 0 {
		panic("kernel: uniform numbers come eight at a time")
	}
	u.fill(dst)
}

func (u *Uniform) fillPortable(dst []float64) {
	const one = 0x3ff << 52
	for lane := range uniformLanes {
		s0, s1, s2, s3 := u[0][lane], u[1][lane], u[2][lane], u[3][lane]
		for i := lane; i < len(dst); i += uniformLanes {
			dst[i] = math.Float64frombits((s0+s3)>>12|one) - 1
			shifted := s1 << 17
			s2, s3 = s2^s0, s3^s1
			s0, s1, s2, s3 = s0^s3, s1^s2, s2^shifted, bits.RotateLeft64(s3, 45)
		}
		u[0][lane], u[1][lane], u[2][lane], u[3][lane] = s0, s1, s2, s3
	}
}
