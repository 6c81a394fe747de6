package main

import (
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"

	"github.com/tensorail/tensorail/algorithms"
	"github.com/tensorail/tensorail/algorithms/models"
	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/internal/atomicfile"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sampling/table"
	"github.com/tensorail/tensorail/tensor/npy"
)

const fitRank, fitLevels, fourierSize = 3, 9, 15

var (
	discreteFit   = algorithms.TTRS{Ranks: []int{fitRank}}
	continuousFit = algorithms.TTRS{Ranks: []int{fitRank}, Bases: algorithms.Bases{Family: basis.FourierFamily, Size: fourierSize, Low: -4, High: 4}}
)

// problem is a model with draws from it.
type problem struct {
	model   *models.Model
	samples *sampling.Set
}

func discreteProblem(rows, sites int) problem {
	model := must(models.GinzburgLandau(sites, fitLevels))
	return problem{model, must(model.Sample(rows, rand.NewPCG(1, 1)))}
}

func continuousProblem(rows, sites int) problem {
	model := must(models.ContinuousGinzburgLandau(sites))
	return problem{model, must(model.Sample(rows, rand.NewPCG(1, 1)))}
}

// timeFit runs the job as a fit of the problem, whose error must stay below a
// bound that only a wrong result would pass.
func (b *bench) timeFit(j job, p problem, estimator algorithms.Estimator, bound float64) (seconds float64) {
	var fit *algorithms.Result
	var before, after runtime.MemStats
	j.run = func() { fit = must(estimator.Fit(context.Background(), p.samples)) }
	j.note = func(float64) string {
		runtime.ReadMemStats(&before)
		j.run()
		runtime.ReadMemStats(&after)
		distance := must(p.model.Distance(fit.Density)).Total
		require(distance < bound, "%s has the error %g", j.name, distance)
		return fmt.Sprintf("error %.4f, allocates %.0f MB", distance, float64(after.TotalAlloc-before.TotalAlloc)/1e6)
	}
	seconds, _ = b.time(j)
	return seconds
}

func (b *bench) discrete() {
	const rows, sites = 10_000_000, 30
	p := discreteProblem(rows, sites)
	inFolder(func(folder string) {
		path := saveArray(folder, p.samples.Block().Bytes, sites)
		b.timeFit(job{name: "TT-RS, 10^7 rows, d = 30, 9 levels", peer: []any{"markov", path, fitLevels, fitRank}, bytes: rows * sites}, p, discreteFit, 0.02)
	})
}

func (b *bench) continuous() {
	const rows, sites = 1_000_000, 15
	p := continuousProblem(rows, sites)
	inFolder(func(folder string) {
		path := saveArray(folder, p.samples.Block().Values, sites)
		b.timeFit(job{
			name:  "TT-RS, 10^6 rows, d = 15, Fourier M = 15",
			peer:  []any{"fourier", path, fourierSize, fitRank, -4, 4},
			flops: 2 * rows * (sites - 2) * fourierSize * fourierSize * fourierSize,
		}, p, continuousFit, 0.12)
	})
}

func (b *bench) scaling() {
	for _, kind := range []struct {
		name        string
		problem     func(rows, sites int) problem
		estimator   algorithms.Estimator
		rows, sites int
	}{
		{"discrete", discreteProblem, discreteFit, 4_000_000, 30},
		{"wide discrete", discreteProblem, discreteFit, 400_000, 300},
		{"continuous", continuousProblem, continuousFit, 400_000, 15},
	} {
		timeAt := func(rows, sites int) float64 {
			name := fmt.Sprintf("%s, %d rows, d = %d", kind.name, rows, sites)
			return b.timeFit(job{name: name}, kind.problem(rows, sites), kind.estimator, 0.7)
		}
		base, longer, wider := timeAt(kind.rows, kind.sites), timeAt(10*kind.rows, kind.sites), timeAt(kind.rows, 10*kind.sites)
		fmt.Fprintf(b.out, "%s: 10 times the rows take %.1f times as long, and 10 times the variables %.1f\n", kind.name, longer/base, wider/base)
	}
}

func (b *bench) em() {
	p := problem{model: must(models.RandomMarkov(20, 2, 3, rand.NewPCG(1, 1)))}
	p.samples = must(p.model.Sample(20_000, rand.NewPCG(2, 2)))
	var fit *algorithms.Result
	b.time(job{
		name: "EM, 20000 rows, d = 20, 2 levels, rank 32",
		run:  func() { fit = must(algorithms.EM{Ranks: []int{32}}.Fit(context.Background(), p.samples)) },
	})
	test := must(p.model.Sample(20_000, rand.NewPCG(3, 3)))
	score := func(density *sampling.Density) float64 {
		return must(density.Score(context.Background(), test)).MeanLogLikelihood
	}
	independent := must(algorithms.Independent{}.Fit(context.Background(), p.samples))
	require(score(fit.Density) > score(independent.Density), "EM scores %g, below independent columns", score(fit.Density))
}

// files times what the fit command does, on files in the page cache.
func (b *bench) files() {
	inFolder(func(folder string) {
		large := discreteProblem(10_000_000, 30)
		path := saveArray(folder, large.samples.Block().Bytes, 30)
		b.time(job{name: "read a .npy file, 10^7 rows, d = 30", note: throughput(path), run: func() {
			file := must(os.Open(path))
			defer file.Close()
			// The wrapper hides the shortcuts of io.Copy, which uses a small buffer.
			must(io.CopyBuffer(struct{ io.Writer }{io.Discard}, struct{ io.Reader }{file}, make([]byte, 1<<20)))
		}})
		b.time(job{name: "open and fit that file", note: throughput(path), run: func() {
			data := must(table.Open(path))
			defer data.Close()
			fit := must(discreteFit.Fit(context.Background(), data))
			require(fit.Diagnostics.Rows == large.samples.Len(), "%d rows were read", fit.Diagnostics.Rows)
		}})
		command := filepath.Join(folder, "tensorail")
		if err := exec.Command("go", "build", "-o", command, "github.com/tensorail/tensorail/cmd/tensorail").Run(); err != nil {
			fmt.Fprintln(b.out, "the command: skipped, as it could not be built here:", err)
		} else {
			b.time(job{name: "the command fit --method ttrs on that file", note: throughput(path), peer: []any{"markov", path, fitLevels, fitRank}, run: func() {
				check(exec.Command(command, "fit", path, "--method", "ttrs", "-o", filepath.Join(folder, "model.npz")).Run())
			}})
		}

		digits := discreteProblem(2_000_000, 30).samples
		words := digits.Variables()
		for column := range words {
			words[column].Levels = []string{"none", "least", "lower", "low", "middling", "high", "higher", "most", "all"}
		}
		b.timeCSV(folder, "small integers", digits)
		b.timeCSV(folder, "words", must(sampling.FromBytes(words, digits.Block().Bytes[:30_000_000], nil)))
		b.timeCSV(folder, "17-digit reals", continuousProblem(500_000, 15).samples)
	})
}

// timeCSV times opening a table and one scan of it.
func (b *bench) timeCSV(folder, kind string, rows *sampling.Set) {
	path := filepath.Join(folder, "rows.csv")
	check(atomicfile.Write(path, func(w io.Writer) error {
		writer := must(table.NewWriter(w, rows.Variables()))
		check(writer.Write(rows.Block()))
		return writer.Close()
	}))
	b.time(job{name: "open and scan a CSV of " + kind, note: throughput(path), run: func() {
		data := must(table.Open(path))
		defer data.Close()
		count := 0
		check(data.Scan(context.Background(), func(block *sampling.Block) error { count += block.Rows; return nil }))
		require(int64(count) == rows.Len(), "%d of %d rows were read", count, rows.Len())
	}})
}

func throughput(path string) func(float64) string {
	size := float64(must(os.Stat(path)).Size())
	return func(seconds float64) string { return fmt.Sprintf("%.0f MB/s", size/seconds/1e6) }
}

func saveArray[E uint8 | float64](folder string, cells []E, columns int) string {
	path := filepath.Join(folder, "rows.npy")
	check(atomicfile.Write(path, func(w io.Writer) error {
		writer := must(npy.NewWriter[E](w, len(cells)/columns, columns))
		check(writer.Write(cells))
		return writer.Close()
	}))
	return path
}
