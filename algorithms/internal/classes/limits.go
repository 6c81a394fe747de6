package classes

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tensorail/tensorail/internal/classcount"
	"github.com/tensorail/tensorail/tensor"
)

// build lays out and counts a design, beyond the fits of a smaller candidate, which may be
// nil. It returns nil if time is short, or if the design is too large, which it lists as a trial.
func (s *search) build(ctx context.Context, d design, smaller *candidate) (*candidate, error) {
	if len(s.trials) > 0 && s.hurried() {
		return nil, nil
	}
	c, err := s.layOut(ctx, d, smaller)
	if err == nil {
		err = s.checkSize(c)
	}
	if err == nil {
		fresh := slices.IndexFunc(c.fits, func(f fit) bool { return f.Counts == nil })
		err = s.count(ctx, c.fits[fresh:], s.train)
	}
	if err == nil {
		err = s.checkTrain(ctx, c)
	}
	if errors.Is(err, tensor.ErrTooLarge) {
		s.trials, s.refusal = append(s.trials, Trial{Name: d.String(), Note: "too large"}), fmt.Errorf("%v: %w", d, err)
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	return c, nil
}

// finalFits returns how many fits a candidate must be able to grow to.
func (s *search) finalFits(c *candidate) int {
	if c.classes == 1 {
		return 1
	}
	return cmp.Or(s.Fits, len(c.fits))
}

// affordable returns the most parameters of a chosen model: two for each cell of the
// rows, so that smoothing takes no longer than counting, but from 8 to 67 MB.
func (s *search) affordable() int {
	const perCell, fewest, most = 2, 1 << 20, 1 << 23
	return min(max(perCell*(s.train.Len()+s.valid.Len())*len(s.Sizes), fewest), most)
}

// checkSize refuses a candidate that would not fit in memory, or that has too many
// parameters. The first has only what the options demand, and sets the limit if it is large.
func (s *search) checkSize(c *candidate) error {
	fits := s.finalFits(c)
	if s.Fits == 0 && s.Classes == 0 && c.classes > cheapClasses {
		fits = max(fits, mostFits)
	}
	parameters := c.parameters() / len(c.fits) * fits
	if len(s.trials) == 0 && s.MaxParameters == 0 {
		const leeway = 4 // room for a context of two binary columns
		s.MaxParameters = max(s.affordable(), leeway*parameters)
	}
	if parameters > s.MaxParameters {
		return fmt.Errorf("%w: it has %d parameters, and the limit is %d", tensor.ErrTooLarge, parameters, s.MaxParameters)
	}
	return c.fits[0].CheckSize(classcount.Lanes(c.classes)*s.finalFits(c), 0)
}

// checkTrain refuses a candidate whose train would exceed MaxRank or MaxEntries. Its fits
// have one tree, so the first tells what each class adds to the ranks.
func (s *search) checkTrain(ctx context.Context, c *candidate) error {
	if s.MaxRank == 0 {
		return nil
	}
	first, err := s.density(ctx, c.fits[:1], s.firstSmoothing())
	if err != nil {
		return err
	}
	ranks, order := append(first.TrainRanks(), 1), first.Order()
	left, entries := 1.0, 0.0
	for site, column := range order {
		if site+1 < len(order) {
			ranks[site] = math.Ceil(ranks[site]/float64(c.fits[0].Counted.Classes)) * float64(c.classes*s.finalFits(c))
		}
		left, entries = ranks[site], entries+left*float64(s.Sizes[column])*ranks[site]
	}
	if rank := slices.Max(ranks); rank > float64(s.MaxRank) || s.MaxEntries > 0 && entries > s.MaxEntries {
		return fmt.Errorf("%w: an equal train has rank %.6g and %.3g entries", tensor.ErrTooLarge, rank, entries)
	}
	return nil
}
