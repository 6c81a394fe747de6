package main

import (
	"context"
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tensorail/tensorail/algorithms"
	"github.com/tensorail/tensorail/internal/calendar"
	"github.com/tensorail/tensorail/sampling"
)

// A domain is the interval of the named column, or of all continuous ones if the name is
// empty. An open end is infinite, and both are NaN unless the text is a range of numbers.
type domain struct {
	name, text string
	low, high  float64
}

var errDomain = errors.New("give two finite numbers A:B with A below B, or one of them, after NAME= for one column")

// ends returns the interval for the named column, which alone tells how to read dates.
func (d domain) ends(variable sampling.Variable) (low, high float64, err error) {
	format := calendar.Of(variable.DateLayout)
	if format == nil {
		if math.IsNaN(d.low) {
			return 0, 0, usagef("--domain: column %q: %w", d.name, errDomain)
		}
		return d.low, d.high, nil
	}
	// Numbers are refused, or the year 2023 would be taken for a day in 1975.
	if low, high, ok := format.Range(d.text); ok && low < high {
		return low, high, nil
	}
	return 0, 0, usagef("--domain: column %q takes FIRST:LAST in rising order, with dates or times such as %s", d.name, format.Example())
}

// setDomain reads [NAME=]A:B.
func (f *estimatorFlags) setDomain(text string) error {
	equals := strings.LastIndex(text, "=")
	lowText, highText, found := strings.Cut(text[equals+1:], ":")
	end := func(text string, open float64) float64 {
		if text == "" {
			return open
		}
		if number, err := strconv.ParseFloat(text, 64); err == nil && !math.IsInf(number, 0) {
			return number
		}
		return math.NaN()
	}
	given := domain{text[:max(equals, 0)], text[equals+1:], end(lowText, math.Inf(-1)), end(highText, math.Inf(1))}
	closed := lowText != "" && highText != ""
	if !(given.low < given.high) || closed && math.IsInf(given.high-given.low, 0) {
		given.low, given.high = math.NaN(), math.NaN()
	}
	if !found || equals == 0 || lowText+highText == "" || given.name == "" && math.IsNaN(given.low) {
		return errDomain
	}
	f.domains = append(f.domains, given)
	if given.name == "" && closed {
		f.bases.Low, f.bases.High = given.low, given.high
	}
	return nil
}

// onDomains returns an estimator that keeps to the intervals of --domain.
func (f *estimatorFlags) onDomains(estimator algorithms.Estimator) algorithms.Estimator {
	if f.domains == nil {
		return estimator
	}
	return boundedEstimator{estimator, f.domains}
}

type boundedEstimator struct {
	estimator algorithms.Estimator
	domains   []domain
}

// Fit puts a column's own interval before that of all, and a later one before an earlier.
func (f boundedEstimator) Fit(ctx context.Context, samples sampling.Samples) (*algorithms.Result, error) {
	variables := slices.Clone(samples.Variables())
	for _, given := range f.domains {
		for column := range variables {
			if v := &variables[column]; given.name == "" && !v.IsCategorical() {
				v.Low, v.High = given.low, given.high
			}
		}
	}
	for _, given := range f.domains {
		switch column := slices.IndexFunc(variables, func(v sampling.Variable) bool { return v.Name == given.name }); {
		case given.name == "":
		case column < 0:
			return nil, usagef("--domain: no column named %q is modelled", given.name)
		case variables[column].IsCategorical():
			return nil, usagef("--domain: column %q is categorical; --continuous makes it a range of numbers", given.name)
		default:
			low, high, err := given.ends(variables[column])
			if err != nil {
				return nil, err
			}
			variables[column].Low, variables[column].High = low, high
		}
	}
	bounded, err := sampling.WithVariables(samples, variables)
	if err != nil {
		return nil, err
	}
	return f.estimator.Fit(ctx, bounded)
}
