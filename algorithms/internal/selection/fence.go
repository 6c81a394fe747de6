package selection

import (
	"slices"

	"github.com/tensorail/tensorail/algorithms/internal/fence"
)

// fenced keeps heavy tails from leaking between groups in a chosen model, within ranks
// unless they are nil. Independent columns have no groups, and a sketch stays as it is.
func (d *drawn) fenced(choice *Choice, ranks []int) (*Choice, error) {
	if choice.Method == "independent" || choice.Method == "ttrs" {
		return choice, nil
	}
	// One fence makes a train at most four times as large. A small one can afford more.
	limits := fence.Limits{Ranks: ranks, Parameters: max(4*choice.Density.Parameters(), mostParameters)}
	density, warnings, err := fence.Apply(choice.Density, fence.Find(d.Pool, d.splines), limits)
	if err != nil {
		return nil, err
	}
	choice.Density, choice.Warnings = density, slices.Concat(choice.Warnings, warnings)
	return choice, nil
}
