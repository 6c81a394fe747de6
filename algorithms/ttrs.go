package algorithms

import (
	"context"

	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sketching"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

// TTRS is tensor train by recursive sketching. With continuous variables it is
// the paper's TT-RS-C. The chain follows the columns: see [Reordered] for another
// order. The estimate is signed and has a mass near 1, not exactly 1; package
// sampling says how it becomes a distribution.
type TTRS struct {
	// Sketch gives each bond its left and right functions. Nil is the order-1 Markov
	// sketch.
	Sketch sketching.Recursive
	// Ranks has one value for all inner bonds or one for each, clamped to what the sketch
	// allows. Nil chooses them from the noise level.
	Ranks []int
	// Bases expands the continuous variables that have no basis of their own.
	Bases Bases
	// Progress, if not nil, is told each stage and its work done; a total of 0 or less is unknown.
	Progress func(stage string, done, total int64)
}

// Fit reads the samples once, and up to three times more if bases are to be
// chosen, in memory that does not grow with their number.
func (e TTRS) Fit(ctx context.Context, samples sampling.Samples) (*Result, error) {
	return e.pipeline().fit(ctx, samples, nil)
}

// Solve fits a density to moments, such as those of merged accumulators. Of the
// settings it uses only Ranks.
func (e TTRS) Solve(ctx context.Context, moments *sketching.Moments) (*Result, error) {
	return e.pipeline().estimate(ctx, moments)
}

// FitTensor approximates any dense or sparse tensor, which need not be a density.
func (e TTRS) FitTensor(ctx context.Context, p tensor.Tensor[float64]) (*tt.Train[float64], Diagnostics, error) {
	return approximate(ctx, e.pipeline(), sketching.OfTensor, p)
}

// FitTrain approximates a train, which it sketches core by core.
func (e TTRS) FitTrain(ctx context.Context, p *tt.Train[float64]) (*tt.Train[float64], Diagnostics, error) {
	return approximate(ctx, e.pipeline(), sketching.OfTrain, p)
}

func (e TTRS) pipeline() pipeline {
	return pipeline{method: "ttrs", sketch: e.Sketch, ranks: e.Ranks, bases: e.Bases, progress: e.Progress, form: (*Trimmed).FormRecursive}
}

// TTS is tensor train by sketching. It takes the moments of the samples against a sketch's
// left and right functions, trims them to the ranks, and finds each core by least squares.
// The left functions need not be recursive; if they are, and the rows are complete, it
// agrees with [TTRS]. The estimate is signed and has a mass near 1.
type TTS struct {
	// Sketch gives each bond its left and right functions. Nil is the order-1 Markov
	// sketch.
	Sketch sketching.Sketch
	// Ranks has one value for all inner bonds or one for each, clamped to what the sketch
	// allows. Nil chooses them from the noise level.
	Ranks []int
	// Bases expands the continuous variables that have no basis of their own.
	Bases Bases
	// Progress, if not nil, is told each stage and its work done; a total of 0 or less is unknown.
	Progress func(stage string, done, total int64)
}

// Fit estimates a density. It reads the samples once, and up to three times more
// if bases are to be chosen.
func (e TTS) Fit(ctx context.Context, samples sampling.Samples) (*Result, error) {
	return e.pipeline().fit(ctx, samples, nil)
}

// Solve fits a density to moments. Of the settings it uses only Ranks.
func (e TTS) Solve(ctx context.Context, moments *sketching.Moments) (*Result, error) {
	return e.pipeline().estimate(ctx, moments)
}

// FitTensor approximates any dense or sparse tensor, which need not be a density.
func (e TTS) FitTensor(ctx context.Context, p tensor.Tensor[float64]) (*tt.Train[float64], Diagnostics, error) {
	return approximate(ctx, e.pipeline(), sketching.OfTensor, p)
}

// FitTrain approximates a train, which it sketches core by core.
func (e TTS) FitTrain(ctx context.Context, p *tt.Train[float64]) (*tt.Train[float64], Diagnostics, error) {
	return approximate(ctx, e.pipeline(), sketching.OfTrain, p)
}

func (e TTS) pipeline() pipeline {
	return pipeline{method: "tts", sketch: e.Sketch, ranks: e.Ranks, bases: e.Bases, progress: e.Progress, form: (*Trimmed).FormGeneral}
}
