package selection

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/tensorail/tensorail/sampling"
)

const (
	// A model joins a mixture if that gains joiningGain nats a row, which repays slower
	// queries, and joiningEvidence nats in all: a fitted weight gains half a nat by chance.
	joiningGain, joiningEvidence = 0.001, 2
	// A fit that must be a train tells of a mixture that leads by notableGain nats a row,
	// which makes rows a tenth likelier.
	notableGain = 0.1
)

// A mixture is a weighted mean of candidates.
type mixture struct {
	members []*candidate
	weights []float64
	scores  []float64 // of the validation rows
	score   float64
}

// considerMixing returns a mixture of the leaders if that is allowed and beats the winner.
// If it is not allowed, it warns of a clear loss.
func (c *comparison) considerMixing(winner *candidate) *candidate {
	if len(c.leaders) == 0 || len(c.rows.valid) < 2 {
		return winner
	}
	if !c.AnyShape {
		if loss := c.lossOf(winner); loss > 0 {
			c.rows.warn("a model that need not be one train would gain %.2g nats a row or more on the validation rows: try --any-shape, or AnyShape in Go", loss)
		}
		return winner
	}
	m := c.rows.bestMixture(c.leaders)
	if len(m.members) == 1 {
		return winner
	}
	mixed := &candidate{name: "mixture", finish: m.finish}
	trial, parts := Trial{Name: mixed.name, Score: m.score}, []string(nil)
	for i, member := range m.members {
		trial.Parameters += member.parameters
		parts = append(parts, fmt.Sprintf("%.0f%% %s", 100*m.weights[i], member.kind))
	}
	trial.Note = strings.Join(parts, ", ")
	// Independent columns and a sketch have won by their own rules, so they stay in a tie.
	if c.trials = append(c.trials, trial); winner != c.baseline && winner != c.bestSketch || c.rows.clearlyBetter(m.scores, winner.scores) {
		return mixed
	}
	return winner
}

// lossOf returns how far a winner trails the mixture of the leaders, or 0 unless that is
// clear and notable.
func (c *comparison) lossOf(winner *candidate) float64 {
	if m := c.rows.bestMixture(c.leaders); m.score-winner.score >= notableGain && c.rows.clearlyBetter(m.scores, winner.scores) {
		return m.score - winner.score
	}
	return 0
}

// bestMixture adds one candidate after another, the most useful first, while that gains.
func (h *holdout) bestMixture(candidates []*candidate) *mixture {
	best := &mixture{score: math.Inf(-1)}
	for {
		larger := best
		for _, next := range candidates {
			if slices.Contains(best.members, next) {
				continue
			}
			if tried := h.mix(append(slices.Clone(best.members), next)); tried.score > larger.score {
				larger = tried
			}
		}
		if !(larger.score-best.score > max(joiningGain, joiningEvidence/h.Weight(h.valid))) {
			return best
		}
		best = larger
	}
}

// mix finds the weights under which the validation rows are likeliest, by EM. Each member
// also gets one row of its own, which keeps a weight from resting on very few.
func (h *holdout) mix(members []*candidate) *mixture {
	const mostSteps, settled = 200, 1e-4
	count := len(members)
	m := &mixture{members: members, weights: slices.Repeat([]float64{1 / float64(count)}, count), scores: make([]float64, len(h.valid))}
	// The likelihoods of a row are relative to their greatest, whose logarithm is in scores.
	likelihoods := make([][]float64, len(h.valid))
	for i := range likelihoods {
		for _, member := range members {
			likelihoods[i] = append(likelihoods[i], member.scores[i])
		}
		m.scores[i] = slices.Max(likelihoods[i])
		for j, score := range likelihoods[i] {
			likelihoods[i][j] = math.Exp(score - m.scores[i])
		}
	}
	for step, change := 0, 1.0; step < mostSteps && change > settled; step++ {
		next := make([]float64, count)
		for i, row := range h.valid {
			floats.AddScaled(next, h.Weights[row]/floats.Dot(m.weights, likelihoods[i]), likelihoods[i])
		}
		floats.Mul(next, m.weights)
		floats.AddConst(1, next)
		floats.Scale(1/floats.Sum(next), next)
		m.weights, change = next, floats.Distance(next, m.weights, 1)
	}
	for i := range m.scores {
		m.scores[i] += math.Log(floats.Dot(m.weights, likelihoods[i]))
	}
	m.score = h.mean(m.scores)
	return m
}

// finish fits each member to all the samples, and returns their weighted sum.
func (m *mixture) finish() (Model, error) {
	var (
		terms     []sampling.Term
		variables []sampling.Variable
	)
	for i, member := range m.members {
		parts, err := member.parts()
		if err != nil {
			return Model{}, err
		}
		for _, part := range parts {
			logMass, _ := part.LogMass()
			for _, term := range part.Terms() {
				term.LogScale += math.Log(m.weights[i]/float64(len(parts))) - logMass
				terms = append(terms, term)
			}
			variables = part.Variables()
		}
	}
	density, err := sampling.NewNetworkDensity(variables, terms...)
	return Model{Density: density, Method: "mixture"}, err
}

// parts fits a candidate to all the samples, and returns the models of which it is the mean.
// As terms of their own they need none of the zeros that join them in one train.
func (c *candidate) parts() ([]*sampling.Density, error) {
	if c.finishApart != nil {
		return c.finishApart()
	}
	model, err := c.finish()
	return []*sampling.Density{model.Density}, err
}
