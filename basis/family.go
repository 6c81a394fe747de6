package basis

import (
	"fmt"
	"slices"
)

// Family names a kind of continuous basis whose size and interval are not yet known.
type Family int

// The built-in families. Auto leaves the choice to an estimator.
const (
	// Auto leaves the choice to an estimator.
	Auto Family = iota
	// FourierFamily is the sines and cosines of [Fourier].
	FourierFamily
	// LegendreFamily is the polynomials of [Legendre].
	LegendreFamily
	// SplineFamily is the B-splines of [Spline].
	SplineFamily
)

var familyNames = []string{"auto", "fourier", "legendre", "spline"}

// New returns the family's basis with size functions on [low, high]. Auto gives
// a Fourier basis.
func (f Family) New(size int, low, high float64) Basis {
	switch f {
	case LegendreFamily:
		return Legendre{N: size, Low: low, High: high}
	case SplineFamily:
		return Spline{N: size, Low: low, High: high}
	}
	return Fourier{N: size, Low: low, High: high}
}

// String returns "auto", "fourier", "legendre" or "spline".
func (f Family) String() string {
	if f < 0 || int(f) >= len(familyNames) {
		return fmt.Sprintf("Family(%d)", int(f))
	}
	return familyNames[f]
}

// MarshalText returns the family's name.
func (f Family) MarshalText() ([]byte, error) { return []byte(f.String()), nil }

// UnmarshalText reads a family's name.
func (f *Family) UnmarshalText(name []byte) error {
	index := slices.Index(familyNames, string(name))
	if index < 0 {
		return fmt.Errorf("%w: %q is not fourier, legendre or spline", ErrInvalid, name)
	}
	*f = Family(index)
	return nil
}

// Spec describes a built-in continuous basis as a model file does.
type Spec struct {
	// Family is the kind of functions.
	Family Family `json:"basis"`
	// Size is the number of functions, not counting Points.
	Size int `json:"size"`
	// Domain holds the low and the high end of the interval.
	Domain [2]float64 `json:"domain"`
	// Degree is that of a [Spline]'s polynomials, and 0 for other families.
	Degree int `json:"degree,omitempty"`
	// Knots are the points inside the interval where a [Spline]'s pieces meet.
	Knots []float64 `json:"knots,omitempty"`
	// Points are the point masses of a [Mixed] basis, whose smooth part the other fields
	// describe.
	Points []float64 `json:"points,omitempty"`
}

// Encode describes a Fourier, Legendre or spline basis, with any point masses. Any
// other is an error.
func Encode(b Basis) (Spec, error) {
	if err := Check(b); err != nil {
		return Spec{}, err
	}
	var points []float64
	if mixed, ok := b.(Mixed); ok {
		b, points = mixed.Smooth, mixed.Points
	}
	low, high := b.Domain()
	spec := Spec{Size: b.Size(), Domain: [2]float64{low, high}, Points: slices.Clone(points)}
	switch b := b.(type) {
	case Fourier:
		spec.Family = FourierFamily
	case Legendre:
		spec.Family = LegendreFamily
	case Spline:
		spec.Family, spec.Degree, spec.Knots = SplineFamily, b.Degree, slices.Clone(b.Knots)
	default:
		return Spec{}, fmt.Errorf("%w: a file can hold Fourier, Legendre and spline bases, but not a %T", ErrInvalid, b)
	}
	return spec, nil
}

// Basis returns the basis that s describes, once it has passed [Check].
func (s Spec) Basis() (Basis, error) {
	if s.Family < FourierFamily || s.Family > SplineFamily {
		return nil, fmt.Errorf("%w: the family must be fourier, legendre or spline", ErrInvalid)
	}
	b := s.Family.New(s.Size, s.Domain[0], s.Domain[1])
	if spline, ok := b.(Spline); ok {
		spline.Degree, spline.Knots = s.Degree, slices.Clone(s.Knots)
		b = spline
	}
	if len(s.Points) > 0 {
		b = Mixed{b, slices.Clone(s.Points)}
	}
	if err := Check(b); err != nil {
		return nil, err
	}
	return b, nil
}
