package sampling

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/piecewise"
)

// A Univariate is the exact marginal of one variable. In its methods a level counts as its
// number if the variable is numeric, and otherwise as its index.
type Univariate struct {
	site *site
	// atoms lists the possible values in increasing order, unless they fill an interval.
	atoms []atom
}

type atom struct{ value, probability float64 }

// Univariate returns the marginal of the named variable, given that it is not in a missing state.
func (d *Density) Univariate(name string) (*Univariate, error) {
	column, err := d.column(name)
	if err != nil {
		return nil, err
	}
	s := d.site(column).present
	if s == nil {
		return nil, fmt.Errorf("variable %q: %w", name, errSurelyMissing)
	}
	u := &Univariate{site: s}
	if s.isPoint() {
		u.atoms = []atom{{s.low, 1}}
	}
	for level, value := range s.values() {
		if s.hasLevel(level) {
			u.atoms = append(u.atoms, atom{value, s.marginal[level]})
		}
	}
	slices.SortStableFunc(u.atoms, func(a, b atom) int { return cmp.Compare(a.value, b.value) })
	return u, nil
}

// Support returns the least and the greatest value that the evidence allows.
func (u *Univariate) Support() (low, high float64) {
	if u.atoms != nil {
		return u.atoms[0].value, u.atoms[len(u.atoms)-1].value
	}
	return u.site.low, u.site.high
}

// PointMasses returns the values of a continuous variable that have a probability of their
// own and that the evidence allows, in increasing order. A variable with a given value has
// none.
func (u *Univariate) PointMasses() []float64 { return slices.Clone(u.site.span.Points) }

// Prob returns the density at a value, or its probability if it is a point mass, or the
// variable is categorical or has a given value.
func (u *Univariate) Prob(value float64) (probability float64) {
	if s := u.site; u.atoms == nil && s.holds(&s.Variable, value) {
		return kernel.Dot(s.marginal, piecewise.Evaluate(s.Basis, []float64{value}).Data)
	}
	for _, atom := range u.atoms {
		if atom.value == value {
			probability += atom.probability
		}
	}
	return probability
}

// CDF returns the probability of the values up to and including this one.
func (u *Univariate) CDF(value float64) (probability float64) {
	switch low, high := u.Support(); {
	case value >= high:
		return 1
	case u.atoms == nil && value >= low:
		_, top := u.site.roundingInto(math.Inf(-1), value)
		return kernel.Dot(u.site.marginal, basis.Integrals(u.site.Basis, low, min(top, high)))
	}
	for _, atom := range u.atoms {
		if atom.value <= value {
			probability += atom.probability
		}
	}
	return probability
}

// Quantile returns the least value at which CDF reaches a probability in [0, 1].
func (u *Univariate) Quantile(probability float64) (float64, error) {
	if !(probability >= 0 && probability <= 1) {
		return 0, fmt.Errorf("quantile of %q: %w: %v is outside [0, 1]", u.site.Name, ErrDomain, probability)
	}
	if u.atoms == nil {
		return u.site.rounded(u.site.pieces().Curve(u.site.marginal).FirstPassage(probability)), nil
	}
	sum, last := 0.0, u.atoms[0].value
	for _, atom := range u.atoms {
		if sum += atom.probability; atom.probability > 0 {
			if last = atom.value; sum >= probability {
				break
			}
		}
	}
	return last, nil
}

// Mode returns the value at which Prob is greatest. A point mass is the mode if it is
// likelier than the stretch between two breaks of the basis that holds the density's peak.
func (u *Univariate) Mode() float64 {
	if u.atoms == nil {
		return u.site.rounded(u.site.pieces().Curve(u.site.marginal).Mode())
	}
	return slices.MaxFunc(u.atoms, func(a, b atom) int { return cmp.Compare(a.probability, b.probability) }).value
}
