package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tensorail/tensorail/algorithms"
	"github.com/tensorail/tensorail/internal/classcount"
)

// classSettings names the flags that only the method classes has.
var classSettings = []string{"classes", "fits", "context", "smoothing"}

var classShapes = map[string]algorithms.ClassShape{"none": algorithms.ClassProduct, "tree": algorithms.ClassTree, "chain": algorithms.ClassChain}

func addClassFlags(command *cobra.Command, e *algorithms.Classes) {
	flags := command.Flags()
	flags.Func("classes", "`K` classes in each fit of the method classes (default: chosen)", positiveInto(&e.Classes))
	flags.Func("fits", "average `N` fits of the method classes (default: chosen)", positiveInto(&e.Fits))
	flags.Func("context", "`WHAT` a column depends on within a class: none, tree, chain, a number of columns, or both as in chain:4 (default: chosen)",
		func(text string) (err error) {
			e.Shape, e.Context, err = parseContext(text)
			return err
		})
	flags.Func("smoothing", "the weight in `ROWS` of the priors of the method classes: one for all, or TABLE,MARGINAL,POOLED (default: chosen)",
		func(text string) (err error) {
			e.Smoothing, err = parseSmoothing(text)
			return err
		})
}

func parseContext(text string) (shape algorithms.ClassShape, length int, err error) {
	name, number, both := strings.Cut(text, ":")
	shape, named := classShapes[name]
	switch {
	case named && !both:
		return shape, 0, nil
	case !named:
		number = text
	}
	if positiveInto(&length)(number) != nil || length > classcount.MaxContext || shape == algorithms.ClassProduct {
		err = fmt.Errorf("give none, tree, chain, a number from 1 to %d, or both as in chain:4", classcount.MaxContext)
	}
	return shape, length, err
}

func parseSmoothing(text string) (algorithms.ClassSmoothing, error) {
	var weights []float64
	for field := range strings.SplitSeq(text, ",") {
		weight, err := strconv.ParseFloat(strings.TrimSpace(field), 64)
		if err != nil || !(weight >= classcount.MinStrength && weight <= classcount.MaxStrength) {
			return algorithms.ClassSmoothing{}, fmt.Errorf("%q is not a number from %g to %g", field, classcount.MinStrength, classcount.MaxStrength)
		}
		weights = append(weights, weight)
	}
	switch len(weights) {
	case 1:
		return algorithms.ClassSmoothing{Table: weights[0], Marginal: weights[0], Pooled: weights[0]}, nil
	case 3:
		return algorithms.ClassSmoothing{Table: weights[0], Marginal: weights[1], Pooled: weights[2]}, nil
	}
	return algorithms.ClassSmoothing{}, errors.New("give one number or three")
}

// withoutClasses returns the description of a sketch as it is, unless it is a class
// sketch, whose classes and trees can take megabytes: those it only counts.
func withoutClasses(description json.RawMessage) json.RawMessage {
	var whole struct {
		Kind     string
		Settings classcount.Plan
	}
	if json.Unmarshal(description, &whole) != nil || whole.Kind != classcount.Kind {
		return description
	}
	plan, classes := whole.Settings, 0
	for _, fit := range plan.Fits {
		classes = max(classes, len(fit.Weights))
	}
	// Numbers that were decoded always encode.
	smoothing, _ := json.Marshal(plan.Smoothing)
	return fmt.Appendf(nil, `{"kind":%q,"classes":%d,"fits":%d,"context":%d,"smoothing":%s}`, whole.Kind, classes, len(plan.Fits), plan.Context, smoothing)
}
