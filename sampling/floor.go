package sampling

import (
	"encoding/json"
	"fmt"

	"github.com/tensorail/tensorail/tensor"
)

// WithFloor returns the same model, with a share of every clipped conditional given to
// the floor: to the variable's marginal over levels, or evenly to its interval. That
// guards a score against conditionals that are near zero by chance. The share is from 0
// to below 1, and replaces any earlier one. Exact queries do not change. The share is
// saved with the model, and kept by Condition, Marginal and ToTrain.
func (d *Density) WithFloor(share float64) (*Density, error) {
	if !(share >= 0 && share < 1) {
		return nil, fmt.Errorf("%w: the floor is %v, and must be from 0 to below 1", tensor.ErrOption, share)
	}
	if share == d.floor {
		return d, nil
	}
	m := d.model
	m.floor = share
	floored, err := m.restrictedTo(d.supports())
	if err != nil {
		return nil, err
	}
	floored.metadata, floored.source = d.metadata, d.source
	return floored, nil
}

// withFloorOf applies the floor that a file's variables have, which were decoded before.
func (d *Density) withFloorOf(entries []json.RawMessage) (*Density, error) {
	share := 0.0
	for k, entry := range entries {
		var place placement
		if err := json.Unmarshal(entry, &place); err != nil {
			return nil, err
		}
		if k > 0 && place.Floor != share {
			return nil, fmt.Errorf("site %d: %w: its floor is %v, and that of site 0 is %v", k, ErrVariable, place.Floor, share)
		}
		share = place.Floor
	}
	return d.WithFloor(share)
}
