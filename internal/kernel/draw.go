package kernel

import "unsafe"

// The kernels of this file draw categorical variables from a tensor train, with
// one row in each lane of a vector. A tile's states have shape (rank, DrawTile).

const (
	// DrawTile is the number of rows that the drawing kernels take at a time.
	DrawTile = 32
	// drawWidth columns of a core are multiplied at a time.
	drawWidth = 8
	// drawRunaway is the total at which a conditional is about to overflow.
	drawRunaway = 1e290
)

// A DrawSite holds one site's tables.
type DrawSite struct {
	// Table (levels, left) turns a state into the levels' raw probabilities.
	Table []float64
	// A level's mass is its raw probability, if that is positive, plus its Spread
	// times all the negative mass; or its Least if that sum is not above Noise.
	Spread, Least []float64
	Noise         float64
	// core has shape (slices, panels, left, drawWidth).
	core         []float64
	left, panels int
}

// SetCore packs a core of shape (slices, left, right).
func (s *DrawSite) SetCore(core []float64, left, right int) {
	s.left, s.panels = left, drawPanels(right)
	s.core = MakeAligned(len(core) / right * s.panels * drawWidth)
	for at, entry := range core {
		slice, a, b := at/(left*right), at/right%left, at%right
		s.core[((slice*s.panels+b/drawWidth)*left+a)*drawWidth+b%drawWidth] = entry
	}
}

func drawPanels(rank int) int { return (rank + drawWidth - 1) / drawWidth }

// NewDrawStates returns room for a tile's states of up to that rank.
func NewDrawStates(rank int) []float64 { return MakeAligned(drawPanels(rank) * drawWidth * DrawTile) }

// NewDrawScratch returns the scratch space of Pick for up to that many levels.
func NewDrawScratch(levels int) []float64 { return MakeAligned(2 * levels * DrawTile) }

// MakeBytes is [Make] for bytes.
func MakeBytes(count int) []uint8 {
	words := Make[float64](count/8 + 1)
	return unsafe.Slice((*uint8)(unsafe.Pointer(&words[0])), count)
}

// Pick chooses each row's level: the first whose cumulative mass exceeds the
// row's share, in [0, 1), of the total. It divides the row's state by the
// level's raw probability.
//
// It returns one bit for each row that the caller must set right: in floored if
// the level's raw probability is not above Noise, and in lost if the total is
// not finite or nearly so.
func (s *DrawSite) Pick(picks *[DrawTile]int64, states []float64, shares *[DrawTile]float64, scratch []float64) (floored, lost uint32) {
	if len(states) < s.left*DrawTile || len(scratch) < 2*len(s.Least)*DrawTile || len(s.Table) != len(s.Least)*s.left || len(s.Spread) != len(s.Least) {
		panic("kernel: buffers too short for a drawing site")
	}
	return s.pick(picks, states, shares, scratch)
}

// Advance multiplies each row's state by the slice of the core that it picked.
func (s *DrawSite) Advance(next, states []float64, picks *[DrawTile]int64) {
	if len(states) < s.left*DrawTile || len(next) < s.panels*drawWidth*DrawTile {
		panic("kernel: buffers too short for a drawing site")
	}
	s.advance(next, states, picks)
}

func (s *DrawSite) pickPortable(picks *[DrawTile]int64, states []float64, shares *[DrawTile]float64, scratch []float64) (floored, lost uint32) {
	left := s.left
	raws, sums := scratch[:len(s.Least)], scratch[len(s.Least):][:len(s.Least)]
	for row, share := range shares {
		negative := 0.0
		for level := range raws {
			raw := 0.0
			for a, entry := range s.Table[level*left:][:left] {
				raw += entry * states[a*DrawTile+row]
			}
			if raws[level] = raw; raw < 0 {
				negative -= raw
			}
		}
		total := 0.0
		for level, raw := range raws {
			mass := negative * s.Spread[level]
			if raw > 0 {
				mass += raw
			}
			if !(mass > s.Noise) {
				mass = s.Least[level]
			}
			total += mass
			sums[level] = total
		}
		pick, target := 0, share*total
		for _, sum := range sums[:len(sums)-1] {
			if sum <= target {
				pick++
			}
		}
		picks[row] = int64(pick)
		if !(raws[pick] > s.Noise) {
			floored |= 1 << row
		}
		if !(total < drawRunaway) {
			lost |= 1 << row
		}
		scale := 1 / raws[pick]
		for a := range left {
			states[a*DrawTile+row] *= scale
		}
	}
	return floored, lost
}

func (s *DrawSite) advancePortable(next, states []float64, picks *[DrawTile]int64) {
	left := s.left
	for row, pick := range picks {
		for panel := range s.panels {
			var s0, s1, s2, s3, s4, s5, s6, s7 float64
			core := s.core[(int(pick)*s.panels+panel)*left*drawWidth:]
			for a := range left {
				v, c := states[a*DrawTile+row], (*[drawWidth]float64)(core[a*drawWidth:])
				s0, s1, s2, s3 = s0+v*c[0], s1+v*c[1], s2+v*c[2], s3+v*c[3]
				s4, s5, s6, s7 = s4+v*c[4], s5+v*c[5], s6+v*c[6], s7+v*c[7]
			}
			for b, sum := range [drawWidth]float64{s0, s1, s2, s3, s4, s5, s6, s7} {
				next[(panel*drawWidth+b)*DrawTile+row] = sum
			}
		}
	}
}
