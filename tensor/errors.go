package tensor

import (
	"errors"

	"github.com/tensorail/tensorail/internal/linalg"
	"github.com/tensorail/tensorail/internal/memory"
)

var (
	// ErrShape reports sizes that do not match, or an index or size out of range.
	ErrShape = errors.New("bad shape")
	// ErrLabel reports a label that is empty, repeated, unknown or missing.
	ErrLabel = errors.New("bad label")
	// ErrNotFinite reports NaN or an infinity where a number is needed.
	ErrNotFinite = linalg.ErrNotFinite
	// ErrNotHermitian reports a tensor that differs from its conjugate transpose.
	ErrNotHermitian = linalg.ErrNotHermitian
	// ErrConversion reports an element that another type cannot hold.
	ErrConversion = errors.New("lossy conversion")
	// ErrOption reports a setting out of its range, such as a negative tolerance.
	ErrOption = errors.New("bad option")
	// ErrTooLarge reports a size that overflows or does not fit in memory.
	ErrTooLarge = memory.ErrTooLarge
)
