package classes

import (
	"cmp"
	"context"
	"errors"
	"fmt"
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
		err = s.checkRank(ctx, c)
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

// checkRank refuses a candidate whose train would exceed MaxRank. Its fits have one
// tree, so the first tells what each class adds to the rank.
func (s *search) checkRank(ctx context.Context, c *candidate) error {
	if s.MaxRank == 0 {
		return nil
	}
	first, err := s.density(ctx, c.fits[:1], s.firstSmoothing())
	if err == nil {
		first, err = first.ToTrain(s.MaxRank)
	}
	if err != nil {
		return err
	}
	classes := c.fits[0].Counted.Classes
	each := (slices.Max(append(first.Train().Ranks(), 1)) + classes - 1) / classes
	if rank := each * c.classes * s.finalFits(c); rank > s.MaxRank {
		return fmt.Errorf("%w: an equal train has rank %d, and the limit is %d", tensor.ErrTooLarge, rank, s.MaxRank)
	}
	return nil
}
