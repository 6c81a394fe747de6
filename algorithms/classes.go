package algorithms

import (
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"

	"github.com/tensorail/tensorail/algorithms/internal/basischoice"
	"github.com/tensorail/tensorail/algorithms/internal/classes"
	"github.com/tensorail/tensorail/algorithms/internal/selection"
	"github.com/tensorail/tensorail/internal/classcount"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sketching"
)

// Classes is the class sketch, for tables whose columns all share something. It fixes
// soft classes on a few pilot rows, and finds the tree of the dependence that they leave.
// Each row then adds its posterior over the classes to
//
//	count[class, column, levels of the column's context, level]
//
// and the smoothed counts are a mixture of trees: non-negative, of mass 1, and no train.
// The result is the mean of several such fits, each from its own pilot rows. Counts add,
// so shards merge: see [AccumulatorLike] and [Solve].
//
// A missing cell shortens the contexts that it is in. A continuous value is counted in the
// bin of one B-spline. Whole-number weights count repeated rows, unless nearly all are
// above 1 in a table far from complete; other weights are relative. Whatever is left zero
// is chosen on validation rows, and [Diagnostics.Trials] lists what was tried.
type Classes struct {
	// Classes is the number of classes in each fit, or fewer if the pilot rows fill no
	// more. Zero tries from 1 to 128.
	Classes int
	// Fits is the number of fits in the mean. Zero tries up to 8. One class has one fit.
	Fits int
	// Shape says where a column finds its context. The default leaves that to the
	// validation rows.
	Shape ClassShape
	// Context is the number of columns that each depends on within a class, at most 8. A
	// column whose table would pass about a million cells for each class gets fewer. Zero
	// has it chosen.
	Context int
	// Smoothing holds the weights of the priors. Those left zero are chosen.
	Smoothing ClassSmoothing
	// Bases expands the continuous variables, in splines: its family must be that or
	// automatic.
	Bases Bases
	// Valid holds validation rows, which are never counted. If it is nil, some samples
	// are held out, and are counted once the choices are made.
	Valid sampling.Samples
	// Src gives the random numbers; nil stands for a fixed seed.
	Src rand.Source
	// Progress, if not nil, is told each stage and its work done; a total of 0 or less is unknown.
	Progress func(stage string, done, total int64)
}

// ClassShape says which columns a column depends on within a class of [Classes].
type ClassShape int

const (
	// AnyClassShape leaves the choice to the validation rows.
	AnyClassShape = ClassShape(classes.AnyShape)
	// ClassProduct makes the columns independent within each class.
	ClassProduct = ClassShape(classes.Product)
	// ClassTree takes a column's nearest ancestors in the tree of the dependence that the
	// classes leave.
	ClassTree = ClassShape(classes.Tree)
	// ClassChain takes the columns just before it.
	ClassChain = ClassShape(classes.Chain)
)

// ClassSmoothing holds the weights, in rows, of the priors of [Classes]. Each is from
// 1e-12 to 1e12, or zero to have it chosen.
type ClassSmoothing struct {
	// Table draws a class's law of a column after a context towards the law over all
	// classes, tilted by how the class differs after a shorter context.
	Table float64
	// Marginal draws a class's marginal of a column towards that over all classes.
	Marginal float64
	// Pooled draws the law over all classes after a context towards that after a shorter one.
	Pooled float64
}

// mostClasses and mostFits keep the sizes of a class sketch far from overflow.
const mostClasses, mostFits = 1 << 16, 1 << 10

// Fit chooses on a random sample of at most 262,144 rows and 20 MB. If there are more
// rows, it counts them all in a second reading, in memory that does not grow with them.
func (e Classes) Fit(ctx context.Context, samples sampling.Samples) (*Result, error) {
	if err := e.check(samples); err != nil {
		return nil, err
	}
	return audited(ctx, samples, func(samples sampling.Samples) (*Result, error) { return e.search(ctx, samples) })
}

func (e Classes) search(ctx context.Context, samples sampling.Samples) (*Result, error) {
	options := selection.Options{Bases: basischoice.Options(e.Bases), Valid: e.Valid, Src: e.Src, Progress: e.Progress}
	given := classes.Options{Classes: e.Classes, Fits: e.Fits, Shape: classes.Shape(e.Shape), Context: e.Context, Smoothing: classcount.Smoothing(e.Smoothing)}
	choice, err := selection.Classes(ctx, samples, options, given, func(samples sampling.Samples, plan *classcount.Plan, variables []sampling.Variable) (*sampling.Density, error) {
		return e.countAll(ctx, samples, plan, variables)
	})
	if err != nil {
		return nil, err
	}
	choice.Details = Diagnostics{Sketch: choice.Details.(*classcount.Plan).Describe()}
	return selected(choice, nil)
}

func (e Classes) check(samples sampling.Samples) error {
	switch {
	case e.Classes < 0 || e.Classes > mostClasses:
		return fmt.Errorf("%w: there can be from 1 to %d classes, not %d", ErrOption, mostClasses, e.Classes)
	case e.Fits < 0 || e.Fits > mostFits:
		return fmt.Errorf("%w: there can be from 1 to %d fits, not %d", ErrOption, mostFits, e.Fits)
	case e.Context < 0 || e.Context > classcount.MaxContext:
		return fmt.Errorf("%w: a context can have from 1 to %d columns, not %d", ErrOption, classcount.MaxContext, e.Context)
	case e.Shape < AnyClassShape || e.Shape > ClassChain:
		return fmt.Errorf("%w: there is no class shape %d", ErrOption, e.Shape)
	case e.Shape == ClassProduct && e.Context > 0:
		return fmt.Errorf("%w: a product has no context, so it cannot have one of %d columns", ErrOption, e.Context)
	}
	for _, strength := range []float64{e.Smoothing.Table, e.Smoothing.Marginal, e.Smoothing.Pooled} {
		if strength != 0 && !(strength >= classcount.MinStrength && strength <= classcount.MaxStrength) {
			return fmt.Errorf("%w: a smoothing must be from %g to %g, not %v", ErrOption, classcount.MinStrength, classcount.MaxStrength, strength)
		}
	}
	if err := checkSamples(samples); err != nil {
		return err
	}
	return requireSplines("the class sketch", e.Bases, samples)
}

// countAll streams the samples through the accumulator, as a shard would go.
func (e Classes) countAll(ctx context.Context, samples sampling.Samples, plan *classcount.Plan, variables []sampling.Variable) (*sampling.Density, error) {
	sketch, err := sketching.Unmarshal(plan.Describe())
	if err != nil {
		return nil, err
	}
	accumulator, err := sketching.NewAccumulator(variables, sketch)
	if err != nil {
		return nil, err
	}
	if err := accumulator.AddSamples(ctx, samples, e.Progress); err != nil {
		return nil, err
	}
	return mixtureOf(ctx, accumulator)
}

func mixtureOf(ctx context.Context, accumulator *sketching.Accumulator) (*sampling.Density, error) {
	terms, err := accumulator.Mixture(ctx)
	if err != nil {
		return nil, err
	}
	return sampling.NewNetworkDensity(accumulator.Variables(), terms...)
}

// isClassSketch reports whether a description is that of a class sketch.
func isClassSketch(description json.RawMessage) bool {
	var head struct{ Kind string }
	return json.Unmarshal(description, &head) == nil && head.Kind == classcount.Kind
}

// solveClasses is [Solve] for a class sketch of that description.
func solveClasses(ctx context.Context, accumulator *sketching.Accumulator, description json.RawMessage, ranks []int) (*Result, error) {
	if len(ranks) > 0 {
		return nil, fmt.Errorf("%w: a class sketch has no ranks to set; its pilot fixed the classes", ErrOption)
	}
	density, err := mixtureOf(ctx, accumulator)
	if err != nil {
		return nil, err
	}
	return newResult(density, Diagnostics{Method: classcount.Kind, Rows: accumulator.Rows(), Sketch: description})
}
