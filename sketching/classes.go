package sketching

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"

	"github.com/tensorail/tensorail/internal/classcount"
	"github.com/tensorail/tensorail/sampling"
)

// classSketch counts each row's posterior over classes that a pilot has fixed. Only
// algorithms.Classes designs one, and it comes here as a description.
type classSketch struct {
	design   *classcount.Plan
	settings json.RawMessage
}

func newClassSketch(settings json.RawMessage) (Sketch, error) {
	decoder, design := json.NewDecoder(bytes.NewReader(settings)), new(classcount.Plan)
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(design); err != nil {
		return nil, fmt.Errorf("%w: the classes cannot be read: %v", ErrSketch, err)
	}
	// Encoded again, equal settings have equal bytes however their file was laid out.
	settings, err := json.Marshal(design)
	return &classSketch{design, settings}, err
}

func (c *classSketch) describe() description {
	return description{Kind: classcount.Kind, Settings: c.settings}
}

func (c *classSketch) families(side) ([]family, error) { return nil, errNoChain(c) }

func (c *classSketch) plan(l *layout) (plan, error) {
	alphabet, err := classcount.NewAlphabet(l.vars)
	if err != nil {
		return nil, err
	}
	if err := c.design.Check(alphabet.Sizes); err != nil {
		return nil, fmt.Errorf("%w: the class sketch does not suit the variables: %v", ErrSketch, err)
	}
	sketch, err := classcount.NewSketch(c.design, alphabet)
	return classPlan{sketch}, err
}

type classPlan struct{ *classcount.Sketch }

func (p classPlan) size() (arrays, cells int) { return 1, p.Cells() }

func (p classPlan) newSummer() summer { return classSummer{p.NewCounter()} }

type classSummer struct{ *classcount.Counter }

func (s classSummer) add(ctx context.Context, a *Accumulator, block *sampling.Block) error {
	return s.Add(ctx, a.array(0), block)
}

// Mixture returns what a class sketch has made of the rows so far. That is a mixture of
// trees for each of its fits, smoothed as its pilot was, and [sampling.NewNetworkDensity]
// takes them as they are. Any other sketch is an error that wraps [ErrSketch].
func (a *Accumulator) Mixture(ctx context.Context) ([]sampling.Term, error) {
	plan, arrays, err := a.planned()
	if err != nil {
		return nil, err
	}
	classes, ok := plan.(classPlan)
	if !ok {
		return nil, fmt.Errorf("%w: a %s sketch has no classes", ErrSketch, a.layout.sketch.describe().Kind)
	}
	return classes.Terms(ctx, arrays[0], a.tally.Weight)
}
