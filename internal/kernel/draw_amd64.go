//go:build !purego

package kernel

//go:generate go -C ../tools run ./asm/draw -out ../kernel/draw_amd64.s -stubs ../kernel/draw_stubs_amd64.go -pkg kernel

func (s *DrawSite) pick(picks *[DrawTile]int64, states []float64, shares *[DrawTile]float64, scratch []float64) (floored, lost uint32) {
	switch {
	case HasAVX512:
		return drawPickAVX512(&picks[0], &states[0], &shares[0], &scratch[0], &s.Table[0], &s.Spread[0], &s.Least[0],
			len(s.Least), s.left, s.Noise, drawRunaway)
	case HasAVX2:
		return s.pickAVX2(picks, states, shares, scratch)
	}
	return s.pickPortable(picks, states, shares, scratch)
}

func (s *DrawSite) pickAVX2(picks *[DrawTile]int64, states []float64, shares *[DrawTile]float64, scratch []float64) (floored, lost uint32) {
	for row := 0; row < DrawTile; row += DrawTile / 2 {
		someFloored, someLost := drawPickAVX2(&picks[row], &states[row], &shares[row], &scratch[0], &s.Table[0], &s.Spread[0], &s.Least[0],
			len(s.Least), s.left, s.Noise, drawRunaway)
		floored, lost = floored|someFloored<<row, lost|someLost<<row
	}
	return floored, lost
}

func (s *DrawSite) advance(next, states []float64, picks *[DrawTile]int64) {
	switch {
	case HasAVX512:
		drawAdvanceAVX512(&next[0], &states[0], &s.core[0], &picks[0], s.left, s.panels)
	case HasAVX2:
		drawAdvanceAVX2(&next[0], &states[0], &s.core[0], &picks[0], s.left, s.panels)
	default:
		s.advancePortable(next, states, picks)
	}
}

func (u *Uniform) fill(dst []float64) {
	if HasAVX2 && len(dst) > 0 {
		uniformFillAVX2(&dst[0], &u[0][0], len(dst))
		return
	}
	u.fillPortable(dst)
}

func (c *Clipper) add(masses *[DrawTile]float64, control []float64, width float64) (left uint32) {
	const tolerance = RootTolerance * RootTolerance
	order := c.order()
	degree, share := float64(order-1), width/float64(order)
	switch {
	case HasAVX512:
		return clipAVX512(&masses[0], &c.Positive[0], &c.Negative[0], &control[0], &c.table[0], &c.scratch[0], order, degree, tolerance, share)
	case HasAVX2:
		for row := 0; row < DrawTile; row += DrawTile / 2 {
			left |= clipAVX2(&masses[row], &c.Positive[row], &c.Negative[row], &control[row], &c.table[0], &c.scratch[0], order, degree, tolerance, share) << row
		}
		return left
	}
	return c.addPortable(masses, control, width)
}

func (f *RootFinder) refine(wanted uint32, tolerance float64) (left uint32) {
	order := f.order()
	switch {
	case HasAVX512:
		return rootsAVX512(&f.Control[0], &f.table[0], &f.scratch[0], order, float64(order-1), tolerance*tolerance, wanted)
	case HasAVX2:
		for row := 0; row < DrawTile; row += DrawTile / 2 {
			left |= rootsAVX2(&f.Control[row], &f.table[0], &f.scratch[row], order, float64(order-1), tolerance*tolerance, wanted>>row) << row
		}
		return left
	}
	return wanted
}
