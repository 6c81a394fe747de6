// Package classes designs a class sketch on rows in memory. A fit clusters a few pilot rows
// into classes, finds the tree of the dependence that they leave, and has package
// classcount count all rows. Validation rows choose the classes, the context, the smoothing
// and how many fits to average.
package classes

import (
	"cmp"
	"context"
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tensorail/tensorail/algorithms/internal/coded"
	"github.com/tensorail/tensorail/algorithms/internal/pool"
	"github.com/tensorail/tensorail/internal/classcount"
)

// Shape is algorithms.ClassShape.
type Shape int

// The shapes along which a column finds its context.
const (
	AnyShape Shape = iota
	Product
	Tree
	Chain
)

// Options are the checked settings of algorithms.Classes. What is zero is chosen.
type Options struct {
	Classes, Fits int
	Shape         Shape
	Context       int
	Smoothing     classcount.Smoothing
	// MaxRank, if positive, bounds the rank of the train that equals the model, and so does
	// MaxEntries its size. All fits then share one tree.
	MaxRank    int
	MaxEntries float64
	// MaxParameters bounds the size of a model that is chosen; 0 stands for a default.
	MaxParameters int
	// Hurried, if not nil, ends the search with the best so far once it reports true.
	Hurried func() bool
	// Progress, if not nil, is told how many candidates have been tried.
	Progress func(done int64)
}

const (
	// A larger model must gain this share of the score, and other smoothing a tenth of it.
	clearGain, slightGain = 1e-3, 1e-4
	// Candidates are compared as means of fewFits, as a mean bears more classes than one
	// fit does. Room is kept for mostFits, which gain more than further classes would.
	fewFits, mostFits = 2, 8
	// A shape that trails by this share of the score is given up at once.
	hopeless = 0.02
	// Up to cheapClasses, a candidate costs little more than one class does.
	cheapClasses = 16
	// longestContext is where the search stops; a longer one can be given.
	longestContext = 4
)

// ladder has the numbers of classes that are tried. Its steps shrink as they get dear.
var ladder = []int{1, 4, 16, 64, 128}

// A Trial is a candidate and the mean log-likelihood of the validation rows, in which a
// continuous value has the mean density of its bin.
type Trial struct {
	Name       string
	Score      float64
	Parameters int
	Chosen     bool
	Note       string
}

type search struct {
	Options
	*sample
	seed   uint64
	pilots map[int][]*pilot // by the number of classes
	tables [][]float64      // scratch space for each worker
	trials []Trial
	// tried holds the candidate with no context at this step, which both shapes share.
	tried map[design]*candidate
	// refusal tells why the last candidate that was too large was left out.
	refusal error
}

// Search returns the design that scores best on the valid rows, of which there may be
// none. Splines has one for each continuous column. The weights are in units of one row.
// If no design keeps to the limits, the error wraps tensor.ErrTooLarge.
func Search(ctx context.Context, rows *pool.Pool, splines []coded.Spline, train, valid []int32, options Options, rng *rand.Rand) (*Model, error) {
	alphabet, err := classcount.NewAlphabet(rows.WithSplines(splines))
	if err != nil {
		return nil, err
	}
	data, err := newData(ctx, rows, alphabet, train, valid)
	if err != nil {
		return nil, err
	}
	s := &search{Options: options, sample: newSample(data, rng), seed: rng.Uint64(), pilots: map[int][]*pilot{}}
	best, err := s.growClasses(ctx)
	if err == nil {
		best, err = s.growFits(ctx, best)
	}
	if err != nil {
		return nil, err
	}
	offset := s.meanLogWidth()
	for i, trial := range s.trials {
		if trial.Note == "" {
			s.trials[i].Score, s.trials[i].Chosen = trial.Score-offset, trial.Name == best.String()
		}
	}
	s.pilots, s.tables = nil, nil
	return &Model{Trials: s.trials, search: s, best: best}, nil
}

func (s *search) hurried() bool { return s.Hurried != nil && s.Hurried() }

// meanLogWidth is by how much the validation rows' symbols are likelier than their values.
func (s *search) meanLogWidth() (mean float64) {
	total := floats.Sum(s.valid.Weights)
	for column, widths := range s.Widths {
		for row := 0; widths != nil && row < s.valid.Len(); row++ {
			if bin := int(s.valid.Row(row)[column]); bin < len(widths) {
				mean += s.valid.Weights[row] / total * math.Log(widths[bin])
			}
		}
	}
	return mean
}

// beats reports whether a candidate, which may be nil, clearly leads another, if any.
func (c *candidate) beats(other *candidate) bool {
	return c != nil && (other == nil || c.score-other.score > clearGain*math.Abs(other.score))
}

// growClasses climbs the ladder while that gains. The cheap steps are all tried, as few
// classes can lose to one with a long context where more would win.
func (s *search) growClasses(ctx context.Context) (best *candidate, err error) {
	steps := ladder
	if s.Classes > 0 {
		steps = []int{s.Classes}
	}
	var leaders []*candidate // of each shape, at the last step
	for _, classes := range steps {
		last := leaders
		if leaders, err = s.step(ctx, classes, last); err != nil {
			return nil, err
		}
		if len(leaders) == 0 {
			break
		}
		if leaders[0].beats(best) {
			best = leaders[0]
		}
		if classes >= cheapClasses && last != nil && !leaders[0].beats(last[0]) {
			break
		}
		if classes >= cheapClasses || leaders[len(leaders)-1].score < (1+hopeless)*leaders[0].score {
			leaders = leaders[:1]
		}
		maps.DeleteFunc(s.pilots, func(count int, _ []*pilot) bool { return count != best.classes })
	}
	if best == nil {
		return nil, s.refusal
	}
	return best, nil
}

// growFits finishes the tuning of the best candidate, and doubles its fits while that gains.
// Their mean bears less smoothing than each alone.
func (s *search) growFits(ctx context.Context, best *candidate) (*candidate, error) {
	if err := s.tune(ctx, best, false); err != nil {
		return nil, err
	}
	few := best
	s.relist(few)
	for best.classes > 1 && best.design.fits < cmp.Or(s.Fits, mostFits) {
		d := best.design
		d.fits = cmp.Or(s.Fits, 2*d.fits)
		larger, err := s.build(ctx, d, best)
		if err != nil {
			return nil, err
		}
		if larger == nil && s.Fits > 0 {
			return nil, s.refusal
		} else if larger == nil {
			break
		}
		larger.smoothing = best.smoothing
		if larger.score, err = s.score(ctx, larger.fits, larger.smoothing); err != nil {
			return nil, err
		}
		if s.list(larger); s.Fits == 0 && !larger.beats(best) {
			break
		}
		best = larger
	}
	var err error
	if best != few {
		err = s.tune(ctx, best, true)
	}
	s.relist(best)
	return best, err
}

func (s *search) list(c *candidate) {
	s.trials = append(s.trials, Trial{Name: c.String(), Score: c.score, Parameters: c.parameters()})
	if s.Progress != nil {
		s.Progress(int64(len(s.trials)))
	}
}

// relist updates the score of a candidate that has been tuned further.
func (s *search) relist(c *candidate) {
	s.trials[slices.IndexFunc(s.trials, func(t Trial) bool { return t.Name == c.String() })].Score = c.score
}
