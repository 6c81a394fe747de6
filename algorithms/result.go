package algorithms

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tensorail/tensorail/algorithms/internal/selection"
	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
)

var (
	// ErrOption reports settings that are invalid or do not suit the data. It is
	// [tensor.ErrOption].
	ErrOption = tensor.ErrOption
	// ErrDegenerate reports sketches that determine no train but zero.
	ErrDegenerate = errors.New("the estimate vanishes")
)

// Estimator turns samples into a density.
type Estimator interface {
	// Fit returns a density of the samples' variables, with its diagnostics. It may scan
	// the samples several times, and stops with an error if ctx is cancelled.
	Fit(ctx context.Context, samples sampling.Samples) (*Result, error)
}

// Bases says how to expand the continuous variables that have no basis of their
// own. Whatever is left zero is chosen from the data, variable by variable.
type Bases struct {
	// Family is the kind of functions.
	Family basis.Family
	// Size is the number of functions.
	Size int
	// Low and High are the interval, unless both are zero.
	Low, High float64
}

// Result is a fitted density and how it came about.
type Result struct {
	// Density carries the diagnostics into its model file: see [DiagnosticsOf].
	Density *sampling.Density
	// Diagnostics tells how far the density can be trusted.
	Diagnostics Diagnostics
}

// Diagnostics tells how far a fit can be trusted.
type Diagnostics struct {
	// Method names the estimator that made the density, such as "ttrs" or "em".
	Method string `json:"method"`
	// Rows counts the samples.
	Rows int64 `json:"rows"`
	// Ranks are those of the train's inner bonds, in chain order. A density of another
	// shape has none.
	Ranks []int `json:"ranks"`
	// Mass is the integral of the train as estimated, limited to the finite
	// numbers. Far from 1, it is a sign of a poor sketched estimate. It is 0
	// where the result is a bare train.
	Mass float64 `json:"mass"`
	// Sketch describes the sketch, if there was one, as [sketching.Marshal] does.
	Sketch json.RawMessage `json:"sketch,omitempty"`
	// Bonds describes each inner bond of a sketched estimate.
	Bonds []Bond `json:"bonds,omitempty"`
	// Trials lists the candidates of a search.
	Trials []Trial `json:"trials,omitempty"`
	// LostPairs lists the pairs of columns, among the most dependent, that the density has
	// clearly wrong, the worst first. [TTRS], [TTS] and [TTNS] do not look for them.
	LostPairs []LostPair `json:"lost_pairs,omitempty"`
	// Warnings tells what was clamped, left out or is in doubt.
	Warnings []string `json:"warnings,omitempty"`
}

// Bond describes the trimming and the linear system at one bond of the train.
type Bond struct {
	// Singular holds the singular values of the sketch, in descending order.
	Singular []float64 `json:"singular_values"`
	// Noise is the spectral norm of the sketch's sampling error outside the
	// directions before the last singular value tested. It is 0 for exact input.
	Noise float64 `json:"noise"`
	// Supported counts the singular values that stand clear of the noise. A chosen
	// rank is lower if the bond's left functions tell fewer directions apart.
	Supported int `json:"supported_rank"`
	// Condition is the condition number of the system solved for the next core,
	// limited to the finite numbers.
	Condition float64 `json:"condition"`
}

// Trial is one candidate of a search.
type Trial struct {
	// Name says what was tried, such as "chain order 2".
	Name string `json:"name"`
	// Score is the mean log-likelihood of the validation rows. It is 0, and Note
	// says why, for a candidate that was not scored.
	Score float64 `json:"score"`
	// Parameters counts the entries of its cores.
	Parameters int `json:"parameters"`
	// Chosen marks the candidate that became the result.
	Chosen bool `json:"chosen,omitempty"`
	// Note tells why it was not scored, or why its score is in doubt.
	Note string `json:"note,omitempty"`
}

const diagnosticsKey = "diagnostics"

// DiagnosticsOf returns the diagnostics that a fitted density carries, also
// after it was saved and loaded. Of any other density they hold the ranks and mass.
func DiagnosticsOf(density *sampling.Density) (Diagnostics, error) {
	if density == nil {
		return Diagnostics{}, fmt.Errorf("%w: the density is nil", sampling.ErrEmpty)
	}
	var diagnostics Diagnostics
	if stored := density.Metadata(diagnosticsKey); stored != nil {
		if err := json.Unmarshal(stored, &diagnostics); err != nil {
			return Diagnostics{}, fmt.Errorf("the model's diagnostics: %w", err)
		}
	}
	diagnostics.Ranks, diagnostics.Mass = ranksOf(density), massOf(density)
	return diagnostics, nil
}

// newResult fills in the ranks and the mass, and stores the diagnostics in the density.
func newResult(density *sampling.Density, diagnostics Diagnostics) (*Result, error) {
	diagnostics.Ranks = ranksOf(density)
	diagnostics.Mass = massOf(density)
	density, err := density.WithMetadata(diagnosticsKey, diagnostics)
	if err != nil {
		return nil, err
	}
	return &Result{Density: density, Diagnostics: diagnostics}, nil
}

// selected makes a result of what a search chose.
func selected(choice *selection.Choice, err error) (*Result, error) {
	if err != nil {
		return nil, err
	}
	diagnostics, _ := choice.Details.(Diagnostics) // only a sketch has any
	diagnostics.Method, diagnostics.Rows = choice.Method, choice.Rows
	diagnostics.Warnings = slices.Concat(choice.Warnings, diagnostics.Warnings)
	for _, trial := range choice.Trials {
		diagnostics.Trials = append(diagnostics.Trials, Trial(trial))
	}
	return newResult(choice.Density, diagnostics)
}

func ranksOf(density *sampling.Density) []int {
	if density.Train() == nil {
		return nil
	}
	return density.Train().Ranks()
}

func massOf(density *sampling.Density) float64 {
	logMass, sign := density.LogMass()
	return sign * min(math.Exp(logMass), math.MaxFloat64)
}
