package main

import (
	"context"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"

	"github.com/tensorail/tensorail/algorithms"
	"github.com/tensorail/tensorail/internal/atomicfile"
	"github.com/tensorail/tensorail/sampling"
)

// tasteRows draws binary rows like a table of ratings, about a quarter of them ones. Each row
// has a few hidden tastes, which all columns share, and a column may copy an earlier one.
func tasteRows(rows, columns int, seed uint64) *sampling.Set {
	const tastes, copied, offset = 4, 0.2, 1.5
	fixed, rng := rand.New(rand.NewPCG(0, 0)), rand.New(rand.NewPCG(seed, 1))
	loadings, parents := make([][tastes]float64, columns), make([]int, columns)
	for column := range loadings {
		for taste := range tastes {
			loadings[column][taste] = 0.7 * fixed.NormFloat64()
		}
		parents[column] = fixed.IntN(max(column, 1))
	}
	cells := make([]uint8, rows*columns)
	for row := range slices.Chunk(cells, columns) {
		var own [tastes]float64
		for taste := range own {
			own[taste] = rng.NormFloat64()
		}
		for column := range row {
			odds := -offset
			for taste, loading := range loadings[column] {
				odds += loading * own[taste]
			}
			if column > 0 && rng.Float64() < copied {
				row[column] = row[parents[column]]
			} else if rng.Float64()*(1+math.Exp(-odds)) < 1 {
				row[column] = 1
			}
		}
	}
	return must(sampling.FromBytes(sampling.Indexed(columns, 2), cells, nil))
}

// saveBits writes binary rows as a CSV file with no header.
func saveBits(path string, rows *sampling.Set) string {
	var text []byte
	for i, cell := range rows.Block().Bytes {
		if text = append(text, '0'+cell, ','); (i+1)%rows.Block().Cols == 0 {
			text[len(text)-1] = '\n'
		}
	}
	check(atomicfile.Write(path, func(w io.Writer) error { _, err := w.Write(text); return err }))
	return path
}

// classes times the class sketch with the baseline's settings, and then with its own
// choices against the baseline's larger ones. Neither time includes reading a file.
func (b *bench) classes() {
	const rows, columns, slack = 15_000, 100, 0.2
	train, valid, test := tasteRows(rows, columns, 1), tasteRows(2000, columns, 2), tasteRows(2000, columns, 3)
	like := func(classes, fits int) algorithms.Classes {
		return algorithms.Classes{Classes: classes, Fits: fits, Shape: algorithms.ClassTree, Context: 1, Valid: valid}
	}
	inFolder(func(folder string) {
		var files []any
		for i, set := range []*sampling.Set{train, valid, test} {
			files = append(files, saveBits(filepath.Join(folder, fmt.Sprint(i, ".csv")), set))
		}
		for _, c := range []struct {
			name      string
			estimator algorithms.Classes
			theirs    []any
		}{
			{"32 classes, 4 fits", like(32, 4), []any{32, 4}},
			{"128 classes, 8 fits", like(128, 8), []any{128, 8}},
			{"default classes against that", algorithms.Classes{Valid: valid}, []any{128, 8}},
		} {
			var fit *algorithms.Result
			j := job{name: fmt.Sprintf("%s, %d x %d", c.name, rows, columns), run: func() { fit = must(c.estimator.Fit(context.Background(), train)) }}
			theirs := math.Inf(-1)
			if b.classPeer != "" {
				j.baseline = func() float64 {
					seconds := math.Inf(1)
					// It times one run, and which number of threads is faster depends on the size.
					for _, threads := range []int{1, 1, runtime.GOMAXPROCS(0), runtime.GOMAXPROCS(0)} {
						words := peerWords(b.classPeer, slices.Concat(files, c.theirs), fmt.Sprint("OPENBLAS_NUM_THREADS=", threads))
						seconds, theirs = min(seconds, must(strconv.ParseFloat(words[0], 64))), must(strconv.ParseFloat(words[1], 64))
					}
					return seconds
				}
			}
			j.note = func(float64) string {
				score := must(fit.Density.Score(context.Background(), test)).MeanLogLikelihood
				require(score > theirs-slack, "%s scores %g, and the baseline %g", j.name, score, theirs)
				if b.classPeer == "" {
					return fmt.Sprintf("score %.2f", score)
				}
				return fmt.Sprintf("score %.2f, baseline %.2f", score, theirs)
			}
			b.time(j)
		}
	})
	model := must(like(32, 4).Fit(context.Background(), train)).Density
	b.time(job{name: "score 2000 rows by 32 classes, 4 fits", run: func() { must(model.Score(context.Background(), test)) }})
	b.time(job{name: "draw 2000 rows from them", run: func() { must(sampling.Collect(context.Background(), model.Draws(2000, nil))) }})
}

// classScaling grows the rows and the columns. Along a chain there is no tree to search for.
func (b *bench) classScaling() {
	timeAt := func(shape algorithms.ClassShape, name string, rows, columns int) float64 {
		train, estimator := tasteRows(rows, columns, 1), algorithms.Classes{Classes: 16, Fits: 2, Shape: shape, Context: 1}
		seconds, _ := b.time(job{
			name: fmt.Sprintf("16 classes on a %s, %d x %d", name, rows, columns),
			run:  func() { must(estimator.Fit(context.Background(), train)) },
		})
		return seconds
	}
	narrow, wide := timeAt(algorithms.ClassChain, "chain", 1000, 1000), timeAt(algorithms.ClassChain, "chain", 1000, 10_000)
	timeAt(algorithms.ClassTree, "tree", 1000, 10_000)
	short, long := timeAt(algorithms.ClassTree, "tree", 100_000, 100), timeAt(algorithms.ClassTree, "tree", 1_000_000, 100)
	fmt.Fprintf(b.out, "classes: 10 times the rows take %.1f times as long, and 10 times the columns %.1f\n", long/short, wide/narrow)
}
