package algorithms

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"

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
	Fit(ctx context.Context, samples sampling.Samples) (*Result, error)
}

// Result is a fitted density and how it came about.
type Result struct {
	// Density carries the diagnostics into its model file: see [DiagnosticsOf].
	Density     *sampling.Density
	Diagnostics Diagnostics
}

// Diagnostics tells how far a fit can be trusted.
type Diagnostics struct {
	// Method names the estimator that made the density, such as "ttrs" or "em".
	Method string `json:"method"`
	// Rows counts the samples.
	Rows int64 `json:"rows"`
	// Ranks are those of the train's inner bonds, in chain order.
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
	Name string `json:"name"`
	// Score is the mean log-likelihood of the validation rows. It is 0, and Note
	// says why, for a candidate that was not scored.
	Score      float64 `json:"score"`
	Parameters int     `json:"parameters"`
	Chosen     bool    `json:"chosen,omitempty"`
	Note       string  `json:"note,omitempty"`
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
	diagnostics.Ranks, diagnostics.Mass = density.Train().Ranks(), massOf(density)
	return diagnostics, nil
}

// newResult fills in the ranks and the mass, and stores the diagnostics in the density.
func newResult(density *sampling.Density, diagnostics Diagnostics) (*Result, error) {
	diagnostics.Ranks = density.Train().Ranks()
	diagnostics.Mass = massOf(density)
	density, err := density.WithMetadata(diagnosticsKey, diagnostics)
	if err != nil {
		return nil, err
	}
	return &Result{Density: density, Diagnostics: diagnostics}, nil
}

func massOf(density *sampling.Density) float64 {
	logMass, sign := density.LogMass()
	return sign * min(math.Exp(logMass), math.MaxFloat64)
}
