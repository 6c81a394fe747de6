package main

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tensorail/tensorail/algorithms"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sketching"
	"github.com/tensorail/tensorail/tensor"
)

// methodSettings lists, for each method, the flags that have an effect on it.
var methodSettings = map[string][]string{
	"auto":        {"rank", "order", "reorder", "basis", "basis-size", "domain", "time", "valid", "any-shape"},
	"ttrs":        {"rank", "order", "reorder", "basis", "basis-size", "domain", "sketch", "sketch-size", "shrink"},
	"tts":         {"rank", "order", "reorder", "basis", "basis-size", "domain", "sketch", "sketch-size", "shrink"},
	"ttns":        {"rank", "order", "basis", "basis-size", "domain", "sketch", "sketch-size", "shrink", "tree"},
	"classes":     slices.Concat(classSettings, []string{"basis", "basis-size", "domain", "valid"}),
	"em":          {"rank", "reorder", "basis", "basis-size", "domain", "time", "valid"},
	"chain":       {"order", "reorder", "basis", "basis-size", "domain"},
	"graph":       {"parents", "basis", "basis-size", "domain"},
	"independent": {"basis", "basis-size", "domain"},
	"ttsvd":       {"rank", "reorder"},
}

// estimatorFlags are the flags that describe an estimator.
type estimatorFlags struct {
	method, sketch string
	sketchSize     int
	parents        int
	ranks          []int
	// widths holds the order, or the left and the right width.
	widths   []int
	reorder  bool
	anyShape bool
	tree     treeFlag
	shrink   shrinkFlag
	bases    algorithms.Bases
	domains  []domain
	time     time.Duration
	seed     uint64
	classes  algorithms.Classes
}

func (f *estimatorFlags) add(command *cobra.Command) {
	flags := command.Flags()
	flags.StringVar(&f.method, "method", "auto", "the estimator's `NAME`: auto, ttrs, tts, ttns, classes, em, graph, or the baseline chain, independent or ttsvd")
	flags.BoolVar(&f.anyShape, "any-shape", false, "let auto mix trains, trees, graphs and classes, where it would give one train")
	addRankFlag(command, &f.ranks)
	flags.Func("order", "Markov order `M` of the sketch, or its widths LEFT,RIGHT (default 1 for ttrs, tts and ttns)", func(text string) (err error) {
		if f.widths, err = positiveIntegers(text); len(f.widths) > 2 {
			return errors.New("give one order or two widths")
		}
		return err
	})
	flags.BoolVar(&f.reorder, "reorder", false, "put dependent columns side by side in the chain, as auto and em always do")
	flags.StringVar(&f.sketch, "sketch", "", "the sketch's `NAME`: markov, cluster, random, or gaussian for tts (default markov, or cluster on a balanced tree)")
	f.tree.add(command)
	f.shrink.add(command)
	flags.Func("sketch-size", "`N` functions of a random or gaussian sketch, or the degree of a cluster sketch", positiveInto(&f.sketchSize))
	flags.TextVar(&f.bases.Family, "basis", f.bases.Family, "the `FAMILY` for continuous columns: fourier, legendre or spline")
	flags.Func("basis-size", "`M` basis functions for each continuous column (default: from the data)", positiveInto(&f.bases.Size))
	flags.Func("domain", "the interval `[NAME=]A:B` of one continuous column, or of all; an end may be left open (default: from the data)", f.setDomain)
	flags.Func("parents", "at most `N` parents for each column of a graph (default 3)", positiveInto(&f.parents))
	addClassFlags(command, &f.classes)
	flags.DurationVar(&f.time, "time", 0, "end the search of auto or em after this `DURATION`, such as 30s")
	flags.Uint64Var(&f.seed, "seed", 0, "the seed `S` of all random choices")
}

func addRankFlag(command *cobra.Command, ranks *[]int) {
	command.Flags().Func("rank", "auto, one rank `R`, or R1,R2,... for each bond; clamped to what is feasible (default auto)", func(text string) (err error) {
		if *ranks = nil; text != "auto" {
			*ranks, err = positiveIntegers(text)
		}
		return err
	})
}

func positiveIntegers(text string) (numbers []int, err error) {
	for field := range strings.SplitSeq(text, ",") {
		var number int
		if err := positiveInto(&number)(field); err != nil {
			return nil, err
		}
		numbers = append(numbers, number)
	}
	return numbers, nil
}

func positiveInto(target *int) func(string) error {
	return func(text string) error {
		// A float lets a count be written as 1e6.
		number, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
		if err != nil || number < 1 || number > math.MaxInt32 || number != math.Trunc(number) {
			return fmt.Errorf("%q is not a whole number from 1 to %d", text, math.MaxInt32)
		}
		*target = int(number)
		return nil
	}
}

// idle returns a warning for each given flag that the method has no use for.
func (f *estimatorFlags) idle(command *cobra.Command) (warnings []string) {
	settings := slices.Clone(methodSettings[f.method])
	if f.shrink.chooses() && slices.Contains(settings, "shrink") {
		settings = append(settings, "valid")
	}
	if f.balanced() {
		settings = append(settings, "reorder")
	}
	for _, name := range slices.Concat(methodSettings["auto"], classSettings, []string{"sketch", "sketch-size", "parents", "tree", "shrink"}) {
		if command.Flags().Changed(name) && !slices.Contains(settings, name) {
			warnings = append(warnings, fmt.Sprintf("--%s has no effect on the method %s", name, f.method))
		}
	}
	if f.sketchSize > 0 && f.sketchName() == "markov" && f.isSketch() {
		warnings = append(warnings, "--sketch-size has no effect on the markov sketch")
	}
	return warnings
}

// estimator builds what the flags describe. valid may be nil.
func (f *estimatorFlags) estimator(valid sampling.Samples, progress func(string, int64, int64)) (algorithms.Estimator, error) {
	if f.time < 0 {
		return nil, usagef("--time %v is negative", f.time)
	}
	sketch, err := f.newSketch()
	if err != nil {
		return nil, err
	}
	var estimator algorithms.Estimator
	switch f.method {
	case "auto":
		return algorithms.Auto{Ranks: f.ranks, MaxOrder: f.order(), Bases: f.bases, Valid: valid, Time: f.time, Src: source(f.seed), Progress: progress, AnyShape: f.anyShape}, nil
	case "em":
		return algorithms.EM{Ranks: f.ranks, Bases: f.bases, Valid: valid, Time: f.time, Src: source(f.seed), Progress: progress}, nil
	case "classes":
		classes := f.classes
		classes.Bases, classes.Valid, classes.Src, classes.Progress = f.bases, valid, source(f.seed), progress
		return classes, nil
	case "graph":
		return algorithms.Graph{Parents: f.parents, Bases: f.bases, Src: source(f.seed), Progress: progress}, nil
	case "independent":
		return algorithms.Independent{Bases: f.bases, Progress: progress}, nil
	case "ttrs":
		recursive, ok := sketch.(sketching.Recursive)
		if !ok {
			return nil, usagef("the %s sketch is not recursive: use the method tts", f.sketch)
		}
		estimator = algorithms.TTRS{Sketch: recursive, Ranks: f.ranks, Bases: f.bases, Progress: progress}
	case "tts":
		estimator = algorithms.TTS{Sketch: sketch, Ranks: f.ranks, Bases: f.bases, Progress: progress}
	case "ttns":
		if name := f.sketchName(); name != "markov" && name != "cluster" {
			return nil, usagef("the %s sketch does not work on a tree: use markov or cluster", name)
		}
		if err := f.tree.load(); err != nil {
			return nil, err
		}
		estimator = algorithms.TTNS{Tree: f.tree.Tree, Sketch: sketch, Ranks: f.ranks, Bases: f.bases, Progress: progress}
	case "chain":
		estimator = algorithms.Chain{Order: f.order(), Bases: f.bases, Progress: progress}
	case "ttsvd":
		if len(f.ranks) > 1 {
			return nil, usagef("the method ttsvd takes one rank for all bonds")
		}
		estimator = algorithms.TTSVD{Truncation: tensor.Truncation{MaxRank: largest(f.ranks)}}
	default:
		return nil, usagef("the method %q is none of auto, ttrs, tts, ttns, classes, em, graph, chain, independent and ttsvd", f.method)
	}
	if shrunk := f.shrink.Shrunk; shrunk != nil && slices.Contains(methodSettings[f.method], "shrink") {
		estimator = algorithms.Shrunk{Estimator: estimator, Fixed: shrunk.Fixed, Valid: valid, Src: source(f.seed)}
	}
	if f.reorder && (f.method != "ttns" || f.balanced()) {
		estimator = algorithms.Reordered{Estimator: estimator, Progress: progress}
	}
	return estimator, nil
}

// isSketch reports whether the method is one of the paper's, which take a table as it stands.
func (f *estimatorFlags) isSketch() bool { return slices.Contains(methodSettings[f.method], "sketch") }

func (f *estimatorFlags) order() int { return largest(f.widths) }

// largest is 0, the library's default, for a list that was not given.
func largest(numbers []int) int { return slices.Max(append([]int{0}, numbers...)) }

// balanced reports whether the variables sit at the leaves of a tree.
func (f *estimatorFlags) balanced() bool { return f.method == "ttns" && f.tree.Grid != nil }

func (f *estimatorFlags) sketchName() string {
	if f.balanced() {
		return cmp.Or(f.sketch, "cluster")
	}
	return cmp.Or(f.sketch, "markov")
}

func (f *estimatorFlags) newSketch() (sketching.Sketch, error) {
	if len(f.widths) == 2 {
		if f.sketchName() != "markov" || !f.isSketch() {
			return nil, usagef("only the markov sketch of ttrs, tts and ttns takes two widths")
		}
		return sketching.Markov{Left: f.widths[0], Right: f.widths[1]}, nil
	}
	switch f.sketchName() {
	case "markov":
		return sketching.Markov{Order: f.order()}, nil
	case "cluster":
		if f.balanced() {
			return sketching.Cluster{Width: max(1, f.order()), Degree: f.sketchSize}, nil
		}
		return sketching.Cluster{Width: f.order(), Degree: f.sketchSize}, nil
	case "random":
		return sketching.RandomTrain{Size: f.sketchSize, Seed: f.seed}, nil
	case "gaussian":
		return sketching.Gaussian{Size: f.sketchSize, Width: f.order(), Seed: f.seed}, nil
	}
	return nil, usagef("the sketch %q is none of markov, cluster, random and gaussian", f.sketch)
}
