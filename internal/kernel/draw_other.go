//go:build !amd64 || purego

package kernel

func (s *DrawSite) pick(picks *[DrawTile]int64, states []float64, shares *[DrawTile]float64, scratch []float64) (floored, lost uint32) {
	return s.pickPortable(picks, states, shares, scratch)
}

func (s *DrawSite) advance(next, states []float64, picks *[DrawTile]int64) {
	s.advancePortable(next, states, picks)
}

func (u *Uniform) fill(dst []float64) { u.fillPortable(dst) }

func (c *Clipper) add(masses *[DrawTile]float64, control []float64, width float64) (left uint32) {
	return c.addPortable(masses, control, width)
}

func (*RootFinder) refine(wanted uint32, _ float64) (left uint32) { return wanted }
