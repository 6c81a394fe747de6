package models

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
)

// HiddenMarkov returns the law of what a hidden Markov chain emits. The chain
// starts in state s with probability initial[s], moves to state t with
// probability transition[s][t], and emits level x with probability
// emission[s][x]. The train's rank is the number of states, but the emitted
// sequence is in general not a Markov chain of any order.
func HiddenMarkov(sites int, initial []float64, transition, emission [][]float64) (*Model, error) {
	states := len(initial)
	if states == 0 || len(transition) != states || len(emission) != states {
		return nil, fmt.Errorf("%w: initial has %d states, transition %d rows and emission %d rows",
			ErrInvalid, states, len(transition), len(emission))
	}
	levels := len(emission[0])
	if err := checkLaws("initial", [][]float64{initial}, states); err != nil {
		return nil, err
	}
	if err := checkLaws("transition", transition, states); err != nil {
		return nil, err
	}
	if err := checkLaws("emission", emission, levels); err != nil {
		return nil, err
	}
	if err := checkSize(sites, levels, float64(states)); err != nil {
		return nil, err
	}
	cores := make([]*tensor.Dense[float64], sites)
	for site := range cores {
		arrivals, right := transition, states
		if site == 0 {
			arrivals = [][]float64{initial}
		}
		if site == sites-1 {
			right = 1
		}
		core, err := newCore(len(arrivals), levels, right)
		if err != nil {
			return nil, err
		}
		for from, law := range arrivals {
			for state, arrival := range law {
				for level, emitted := range emission[state] {
					core.Set(core.At(from, level, state%right)+arrival*emitted, from, level, state%right)
				}
			}
		}
		cores[site] = core
	}
	return fromCores(cores, sampling.Indexed(sites, levels))
}

// checkLaws requires each row to be a probability vector of the given length.
func checkLaws(name string, laws [][]float64, length int) error {
	for row, law := range laws {
		if len(law) != length || length == 0 {
			return fmt.Errorf("%s, row %d: %w: %d probabilities where %d are needed", name, row+1, ErrInvalid, len(law), max(length, 1))
		}
		if !(floats.Min(law) >= 0 && math.Abs(floats.Sum(law)-1) < 1e-9) {
			return fmt.Errorf("%s, row %d: %w: %v are not probabilities that sum to 1", name, row+1, ErrInvalid, law)
		}
	}
	return nil
}
