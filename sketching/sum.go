package sketching

import (
	"context"

	"github.com/tensorail/tensorail/sampling"
)

// A summer adds rows that have passed inspection to an accumulator's arrays. There
// are four ways to sum, from the quickest to the most general:
//
//	byteSummer     Markov, categorical; many complete rows without weights
//	countSummer    Markov, categorical; any rows
//	windowSummer   Markov, with continuous variables; on a chain, without shrinkage
//	generalSummer  any sketch
//
// A countSummer holds the byteSummer that is tried first. The last two take their
// rows from a quarterSummer. A [planner] brings its own.
type summer interface {
	add(ctx context.Context, a *Accumulator, block *sampling.Block) error
}

func newSummer(l *layout) summer {
	switch {
	case l.plan != nil:
		return l.plan.newSummer()
	case l.counted:
		return &countSummer{layout: l, bytes: byteSummer{layout: l, plans: map[int][]band{}}}
	case l.windowed && l.tree == nil && l.shrinkage == nil:
		return &quarterSummer{sum: (&windowSummer{layout: l}).sum}
	}
	return &quarterSummer{sum: newGeneralSummer(l).sum}
}
