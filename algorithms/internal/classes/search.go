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

	"github.com/tensorail/tensorail/algorithms/internal/pool"
	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/internal/classcount"
	"github.com/tensorail/tensorail/sampling"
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
	// MaxRank, if positive, bounds the rank of the train that equals the model. All fits
	// then share one tree.
	MaxRank int
	// MaxParameters bounds the size of a model that is chosen; 0 stands for a default.
	MaxParameters int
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

// A Model is the winner of a search, with the counts of the training rows.
type Model struct {
	// Trials lists all candidates.
	Trials []Trial
	search *search
	best   *candidate
}

// Search returns the design that scores best on the valid rows, of which there may be
// none. Splines has one for each continuous column. The weights are in units of one row.
// If no design keeps to the limits, the error wraps tensor.ErrTooLarge.
func Search(ctx context.Context, rows *pool.Pool, splines []basis.Spline, train, valid []int32, options Options, rng *rand.Rand) (*Model, error) {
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
	for i := range s.trials {
		s.trials[i].Score -= offset
		s.trials[i].Chosen = s.trials[i].Name == best.String()
	}
	s.pilots, s.tables = nil, nil
	return &Model{s.trials, s, best}, nil
}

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

// step returns the best candidate of each shape with so many classes, the very best
// first. Each shape goes on from its leader at the last step, if there was one.
func (s *search) step(ctx context.Context, classes int, last []*candidate) (leaders []*candidate, err error) {
	starts := last
	if last == nil {
		for _, shape := range []Shape{Tree, Chain} {
			if s.Shape == shape || s.Shape == AnyShape || s.Shape == Product && shape == Chain {
				starts = append(starts, &candidate{design: design{shape: shape, context: s.shortest()}, smoothing: s.firstSmoothing()})
			}
		}
	}
	s.tried = map[design]*candidate{}
	for _, start := range starts {
		leader, err := s.chooseContext(ctx, design{classes, s.trialFits(classes), start.shape, start.context}, start.smoothing, last == nil)
		if err != nil {
			return nil, err
		}
		if leader != nil {
			leaders = append(leaders, leader)
		}
	}
	if len(leaders) == 2 && leaders[1].beats(leaders[0]) {
		slices.Reverse(leaders)
	}
	return leaders, nil
}

// shortest returns the shortest context that the options allow.
func (s *search) shortest() int {
	if s.Shape == Tree || s.Shape == Chain {
		return max(s.Context, 1)
	}
	return s.Context
}

// firstSmoothing is where tuning starts: the middle of what real tables choose.
func (s *search) firstSmoothing() classcount.Smoothing {
	return classcount.Smoothing{Table: cmp.Or(s.Smoothing.Table, 30), Marginal: cmp.Or(s.Smoothing.Marginal, 10), Pooled: cmp.Or(s.Smoothing.Pooled, 3)}
}

// trialFits returns of how many fits the candidates with so many classes are the mean.
func (s *search) trialFits(classes int) int {
	switch {
	case classes == 1:
		return 1 // all its fits would be the same
	case s.Fits > 0 && s.Classes > 0 && (s.Shape == Product || s.Shape != AnyShape && s.Context > 0):
		return s.Fits // there is nothing to compare
	}
	return min(cmp.Or(s.Fits, fewFits), fewFits)
}

// chooseContext returns the best candidate near a design, or nil if none is small enough.
// It shortens the context while that does no clear harm, or else lengthens it while that
// gains. More classes seldom bear a longer one, so that is tried only at the first step.
func (s *search) chooseContext(ctx context.Context, d design, smoothing classcount.Smoothing, first bool) (*candidate, error) {
	best, err := s.try(ctx, d, smoothing)
	if s.Context > 0 || s.Shape == Product {
		return best, err
	}
	for err == nil && first && d.context < longestContext {
		var longer *candidate
		d.context++
		if longer, err = s.try(ctx, d, smoothing); longer.beats(best) {
			best, smoothing = longer, longer.smoothing
		} else if longer == nil || d.context > best.context+1 {
			// One step may gain nothing, as when a column depends on the one before last.
			break
		}
	}
	for err == nil && !first && d.context > s.shortest() {
		var shorter *candidate
		d.context--
		if shorter, err = s.try(ctx, d, smoothing); best.beats(shorter) {
			break
		}
		best = shorter
	}
	return best, err
}

// try counts, tunes and lists a design. It returns nil if that is too large.
func (s *search) try(ctx context.Context, d design, smoothing classcount.Smoothing) (*candidate, error) {
	key := d
	if d.context == 0 {
		key.shape = Product
	}
	c, known := s.tried[key]
	if !known {
		var err error
		if c, err = s.build(ctx, key, nil); c != nil {
			c.smoothing = smoothing
			if c.score, err = s.score(ctx, c.fits, smoothing); err == nil {
				err = s.tune(ctx, c, false)
			}
			s.list(c)
		}
		if err != nil {
			return nil, err
		}
		if d.context == 0 {
			s.tried[key] = c
		}
	}
	if c == nil {
		return nil, nil
	}
	own := *c
	own.shape = d.shape
	return &own, nil
}

// growFits doubles the fits while that gains, and then tunes their mean.
func (s *search) growFits(ctx context.Context, best *candidate) (*candidate, error) {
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
	err := s.tune(ctx, best, true)
	s.trials[slices.IndexFunc(s.trials, func(t Trial) bool { return t.Name == best.String() })].Score = best.score
	return best, err
}

func (s *search) list(c *candidate) {
	s.trials = append(s.trials, Trial{Name: c.String(), Score: c.score, Parameters: c.parameters()})
	if s.Progress != nil {
		s.Progress(int64(len(s.trials)))
	}
}

// CountValid adds the validation rows to the counts, for when they were taken from the samples.
func (m *Model) CountValid(ctx context.Context) error {
	return m.search.count(ctx, m.best.fits, m.search.valid)
}

// Plan returns what other rows need to be counted in the same way.
func (m *Model) Plan() *classcount.Plan {
	plan := &classcount.Plan{Context: m.best.context, Smoothing: m.best.smoothing, Common: m.search.common}
	for _, f := range m.best.fits {
		plan.Fits = append(plan.Fits, f.Fit)
	}
	return plan
}

// Density returns the mean of the fits.
func (m *Model) Density(ctx context.Context) (*sampling.Density, error) {
	return m.search.density(ctx, m.best.fits, m.best.smoothing)
}

func (s *search) density(ctx context.Context, fits []fit, smoothing classcount.Smoothing) (*sampling.Density, error) {
	counted := make([]classcount.Counted, len(fits))
	for i, f := range fits {
		counted[i] = f.Counted
	}
	terms, err := classcount.Mean(ctx, counted, s.Alphabet, smoothing)
	if err != nil {
		return nil, err
	}
	return sampling.NewNetworkDensity(s.Variables, terms...)
}
