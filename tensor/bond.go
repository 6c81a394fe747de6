package tensor

import (
	"fmt"
	"strconv"
	"strings"
)

// freshLabel returns the label that follows the highest of "bond", "bond2", ...
// in l. The lowest free one would not do: a factor has lost the earlier bonds of
// its run, but always has the latest.
func (l axisList) freshLabel() string {
	const stem = "bond"
	var highest uint64
	for _, axis := range l {
		if digits, ok := strings.CutPrefix(axis.Label, stem); ok && digits == "" {
			highest = max(highest, 1)
		} else if number, err := strconv.ParseUint(digits, 10, 63); ok && err == nil {
			highest = max(highest, number)
		}
	}
	if highest == 0 {
		return stem
	}
	// Only a number too long to have been parsed can be in the way.
	for find := l.finder(); ; {
		highest++
		if label := stem + strconv.FormatUint(highest, 10); find.position(label) < 0 {
			return label
		}
	}
}

// RenameBond returns the same factors, as views, with the new axis labelled
// label. No other axis of U or V may have that label.
func (f *SVDFactors[T]) RenameBond(label string) (*SVDFactors[T], error) {
	if f == nil {
		return nil, errNoFactors
	}
	renamed := *f
	if err := renameBond(&renamed.Bond, label, &renamed.U, &renamed.V); err != nil {
		return nil, err
	}
	return &renamed, nil
}

// RenameBond returns the same factors, as views, with the new axis labelled
// label. No other axis of Q or R may have that label.
func (f *QRFactors[T]) RenameBond(label string) (*QRFactors[T], error) {
	if f == nil {
		return nil, errNoFactors
	}
	renamed := *f
	if err := renameBond(&renamed.Bond, label, &renamed.Q, &renamed.R); err != nil {
		return nil, err
	}
	return &renamed, nil
}

// RenameBond returns the same factors, as views, with the new axis labelled
// label. No other axis of U may have that label.
func (f *EighFactors[T]) RenameBond(label string) (*EighFactors[T], error) {
	if f == nil {
		return nil, errNoFactors
	}
	renamed := *f
	if err := renameBond(&renamed.Bond, label, &renamed.U); err != nil {
		return nil, err
	}
	return &renamed, nil
}

var errNoFactors = fmt.Errorf("%w: the factors are nil", ErrShape)

// renameBond replaces bond by label, and each factor by a view that has it.
func renameBond[T Scalar](bond *string, label string, factors ...**Dense[T]) error {
	for _, factor := range factors {
		view, err := (*factor).Rename(*bond, label)
		if err != nil {
			return fmt.Errorf("bond: %w", err)
		}
		*factor = view
	}
	*bond = label
	return nil
}
