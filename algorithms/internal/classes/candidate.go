package classes

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/tensorail/tensorail/internal/classcount"
	"github.com/tensorail/tensorail/internal/kernel/mixture"
	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/internal/parallel"
)

// A design is what a candidate is made from.
type design struct {
	classes, fits int
	shape         Shape
	context       int
}

func (d design) String() string {
	name := fmt.Sprintf("%d classes", d.classes)
	if d.classes == 1 {
		name = "1 class"
	}
	if d.fits > 1 {
		name += fmt.Sprintf(", %d fits", d.fits)
	}
	if d.context == 0 {
		return name + ", no context"
	}
	return fmt.Sprintf("%s, %s context %d", name, map[Shape]string{Tree: "tree", Chain: "chain"}[d.shape], d.context)
}

// A pilot is what one fit fixes before it counts. Candidates with as many classes share it.
type pilot struct {
	classes classcount.Classes
	tree    []int // found on first use
}

// A fit is one term of a candidate.
type fit struct {
	classcount.Fit
	classcount.Counted
	// valid keeps the cells of the validation rows, which each smoothing scores anew.
	valid [][]int32
}

// A candidate is a design that has been counted, smoothed and scored.
type candidate struct {
	design
	fits      []fit
	smoothing classcount.Smoothing
	// score is the mean log-likelihood of the validation rows' symbols.
	score float64
}

func (c *candidate) parameters() (count int) {
	for _, f := range c.fits {
		count += (f.Parameters() + 1) * f.Counted.Classes
	}
	return count
}

// layOut returns the fits of a design with nothing counted yet, but for those that a
// smaller candidate of the same kind has. That may be nil.
func (s *search) layOut(ctx context.Context, d design, smaller *candidate) (*candidate, error) {
	c := &candidate{design: d, fits: make([]fit, d.fits)}
	done := 0
	if smaller != nil {
		done = copy(c.fits, smaller.fits)
	}
	for len(s.pilots[d.classes]) < d.fits {
		s.pilots[d.classes] = append(s.pilots[d.classes], new(pilot))
	}
	pilots, sharing, onTree := s.pilots[d.classes], s.MaxRank > 0, d.shape == Tree && d.context > 0
	err := parallel.For(ctx, d.fits-done, func(_, i int) (err error) {
		number, p := done+i, pilots[done+i]
		if p.classes.Weights == nil {
			p.classes, err = s.classes(d.classes, rand.New(rand.NewPCG(s.seed, uint64(number))))
		}
		if err == nil && p.tree == nil && onTree && (number == 0 || !sharing) {
			p.tree, err = s.tree(ctx, s.classifier(p.classes))
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	for number := done; number < d.fits; number++ {
		f, p := &c.fits[number], pilots[number]
		switch f.Fit.Classes = p.classes; {
		case !onTree:
			f.Parents = chain(len(s.Sizes))
		case sharing:
			// Trees that differ have no order of the columns that suits them all.
			f.Parents = pilots[0].tree
		default:
			f.Parents = p.tree
		}
		f.Counted = classcount.Counted{Layout: classcount.NewLayout(s.Sizes, s.common, f.Parents, d.context), Classes: len(f.Weights), Unit: 1}
	}
	return c, nil
}

func (s *search) classifier(classes classcount.Classes) *classcount.Classifier {
	return classcount.NewClassifier(classes, s.Sizes, s.common)
}

// count adds rows to the counts of some fits.
func (s *search) count(ctx context.Context, fits []fit, rows *classcount.Rows) error {
	return parallel.For(ctx, len(fits), func(_, i int) error {
		f := &fits[i]
		if f.Counts == nil {
			f.Counts = make([]float64, f.Rows*classcount.Lanes(f.Counted.Classes))
		}
		return f.Count(ctx, f.Counts, s.classifier(f.Fit.Classes), rows)
	})
}

// score returns the mean over the validation rows of the log-likelihood under the mean
// of the fits.
func (s *search) score(ctx context.Context, fits []fit, smoothing classcount.Smoothing) (float64, error) {
	if s.valid.Len() == 0 {
		return 0, ctx.Err()
	}
	scores := newMatrix(len(fits), s.valid.Len())
	s.tables = memory.Resized(s.tables, max(len(s.tables), parallel.Workers(len(fits))))
	err := parallel.For(ctx, len(fits), func(worker, i int) error {
		cells := fits[i].valid
		if cells == nil {
			cells = fits[i].Cells(s.valid)
		}
		if i < mostFits { // which bounds the memory, however many are given
			fits[i].valid = cells
		}
		s.tables[worker] = fits[i].Score(scores.Row(i), cells, smoothing, s.tables[worker])
		return nil
	})
	mean, total := -math.Log(float64(len(fits))), floats.Sum(s.valid.Weights)
	own := make([]float64, classcount.Lanes(len(fits)))
	for row, weight := range s.valid.Weights {
		for i := range own {
			if own[i] = math.Inf(-1); i < len(fits) {
				own[i] = scores.Row(i)[row]
			}
		}
		largest, sum := mixture.Exponentiate(own)
		mean += weight / total * (largest + math.Log(sum))
	}
	return mean, err
}

// tune moves each strength of a scored candidate's smoothing up or down while that gains,
// unless it is given. That takes no pass over the training rows. It moves either the chief
// strength, which is enough to compare candidates, or the others.
func (s *search) tune(ctx context.Context, c *candidate, chief bool) error {
	// The score is flat near the best strength, so coarse steps lose little.
	const step, least, most = 3, 0.01, 1e6
	for _, strength := range []struct {
		value *float64
		free  bool
	}{
		{&c.smoothing.Table, s.Smoothing.Table == 0 && c.classes > 1 && c.context > 0 && chief},
		{&c.smoothing.Marginal, s.Smoothing.Marginal == 0 && c.classes > 1 && chief == (c.context == 0)},
		{&c.smoothing.Pooled, s.Smoothing.Pooled == 0 && c.context > 0 && chief == (c.classes == 1)},
	} {
		start := *strength.value
		for _, factor := range []float64{1.0 / step, step} {
			for gains := strength.free && *strength.value == start; gains; {
				old := *strength.value
				*strength.value = min(max(old*factor, least), most)
				score, err := s.score(ctx, c.fits, c.smoothing)
				if err != nil {
					return err
				}
				if gains = score-c.score > slightGain*math.Abs(c.score); gains {
					c.score = score
				} else {
					*strength.value = old
				}
			}
		}
	}
	return nil
}
