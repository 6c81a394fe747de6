package sampling

import "errors"

// Errors of this package wrap one of these, or a sentinel of package tensor:
// ErrShape for sizes that do not agree, ErrNotFinite for an infinite cell and
// ErrTooLarge for what cannot be allocated.
var (
	// ErrEmpty reports data with no rows, no columns or no weight.
	ErrEmpty = errors.New("no data")
	// ErrVariable reports a variable that is unknown, repeated, ill-formed or
	// of the wrong kind.
	ErrVariable = errors.New("bad variable")
	// ErrLevel reports a level that a categorical variable does not have.
	ErrLevel = errors.New("unknown level")
	// ErrDomain reports a value outside a continuous variable's interval.
	ErrDomain = errors.New("value out of range")
	// ErrWeight reports a weight that is negative, infinite or missing.
	ErrWeight = errors.New("bad weight")
	// ErrMissing reports a missing cell where a value is needed.
	ErrMissing = errors.New("missing value")
	// ErrZeroMass reports a train that sums to zero, or evidence to which a
	// density gives no positive probability.
	ErrZeroMass = errors.New("zero mass")
)
