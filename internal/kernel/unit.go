package kernel

import "unsafe"

// vectorUnit names a family of kernels.
type vectorUnit int

const (
	unitPortable vectorUnit = iota
	unitNEON
	unitAVX2
	unitAVX512
)

// activeUnit is the best that the processor supports. Only tests change it.
var activeUnit = supportedUnits()[0]

// Unit names the kernels in use: "AVX-512", "AVX2", "NEON" or "portable".
func Unit() string { return activeUnit.String() }

func (u vectorUnit) String() string {
	return [...]string{"portable", "NEON", "AVX2", "AVX-512"}[u]
}

// The kinds tell assembly which element type it is given.
const (
	kindFloat64 = iota
	kindFloat32
	kindComplex128
	kindComplex64
)

func kindOf[T Scalar]() int {
	var x T
	switch any(x).(type) {
	case float64:
		return kindFloat64
	case float32:
		return kindFloat32
	case complex128:
		return kindComplex128
	}
	return kindComplex64
}

func sizeOf[T Scalar]() int {
	var x T
	return int(unsafe.Sizeof(x))
}

const (
	cacheLine   = 64
	maxTileRows = 8
)

// geometry is what planning knows of the element type and the micro-kernel.
type geometry struct {
	bytes      int // in an element
	lanes      int // elements in a vector
	rows, cols int // of a full tile
}

func geometryOf[T Scalar]() geometry {
	bytes := sizeOf[T]()
	switch {
	case activeUnit == unitAVX512:
		return geometry{bytes, 64 / bytes, 8, 3 * 64 / bytes}
	case activeUnit == unitAVX2:
		return geometry{bytes, 32 / bytes, 6, 2 * 32 / bytes}
	case activeUnit == unitNEON:
		return geometry{bytes, 16 / bytes, 6, 4 * 16 / bytes}
	}
	return geometry{bytes, 1, 8, 8}
}

// padded rounds a count of elements up to an odd number of cache lines, so that
// rows that far apart spread over all the sets of a cache.
func (g geometry) padded(count int) int {
	line := cacheLine / g.bytes
	if count < line {
		return count
	}
	return (ceilDiv(count, line) | 1) * line
}

// crowded reports whether that many rows, stride apart, compete for a few sets.
func (g geometry) crowded(rows, stride int) bool {
	return rows > 32 && stride*g.bytes%1024 == 0
}

// Spin does nothing but float64 multiply-adds on the widest vectors in use, and
// returns how many floating-point operations they were. Timing it on every core
// gives the machine's arithmetic peak. A round takes a few nanoseconds, and a call
// cannot be preempted, so keep it to a million or so.
func Spin(rounds int) (operations float64) {
	if rounds <= 0 {
		return 0
	}
	return 2 * float64(rounds) * float64(spinRounds(rounds))
}

// spinPortable returns the multiply-adds in a round.
func spinPortable(rounds int) int {
	// Every chain stays at 1, which the compiler does not work out.
	s0, s1, s2, s3, s4, s5, s6, s7 := 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0
	for range rounds {
		s0, s1, s2, s3 = s0*0.75+0.25, s1*0.75+0.25, s2*0.75+0.25, s3*0.75+0.25
		s4, s5, s6, s7 = s4*0.75+0.25, s5*0.75+0.25, s6*0.75+0.25, s7*0.75+0.25
	}
	return int(s0 + s1 + s2 + s3 + s4 + s5 + s6 + s7)
}

func ceilDiv(x, y int) int { return (x + y - 1) / y }

func roundUp(x, multiple int) int { return ceilDiv(x, multiple) * multiple }
