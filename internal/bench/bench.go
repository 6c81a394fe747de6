package main

import (
	"context"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"runtime"
	"strconv"
	"strings"
	"time"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/parallel"
)

type bench struct {
	out                 io.Writer
	peer, solvers, tccg string
	// classPeer and factorPeer are NumPy's scripts for the class sketch and for factorisations.
	classPeer, factorPeer string
	// networks is a folder of networks for path search.
	networks string
	// peakFlops and bandwidth are what all cores reach in a second; bandwidth
	// counts bytes read and bytes written.
	peakFlops, bandwidth float64
}

// job is one timed case.
type job struct {
	name string
	run  func()
	// peer holds the arguments of the NumPy baseline, and gonum is the other
	// baseline. Either may be absent.
	peer  []any
	gonum func()
	// solverPeer holds the arguments of the NumPy baseline for solvers.
	solverPeer []any
	// baseline, if not nil, takes the place of those, and returns its own seconds.
	baseline func() float64
	// flops, in float64 equivalents, and bytes are the least that the job must do and move.
	flops, bytes float64
	// note describes a run that took so many seconds.
	note func(seconds float64) string
}

const rowFormat = "%-44s %9s %9s %7s  %s\n"

func (b *bench) header() {
	baseline := "gonum s"
	if b.peer != "" || b.solvers != "" || b.classPeer != "" || b.factorPeer != "" {
		baseline = "NumPy s"
	}
	fmt.Fprintf(b.out, rowFormat, "case", "ours s", baseline, "ratio", "")
}

// time prints a job's row and returns its seconds and its ratio, which is 0
// without a baseline. Like the NumPy baseline it takes the best of four runs; two
// come before the baseline's and two after.
func (b *bench) time(j job) (seconds, ratio float64) {
	seconds = best(2, j.run)
	baseline := 0.0
	switch {
	case j.baseline != nil:
		baseline = j.baseline()
	case b.peer != "" && j.peer != nil:
		baseline = askPeer(b.peer, j.peer)
	case b.solvers != "" && j.solverPeer != nil:
		// It times one run, and one thread is its fastest.
		baseline = math.Inf(1)
		for range 4 {
			baseline = min(baseline, askPeer(b.solvers, j.solverPeer, "OPENBLAS_NUM_THREADS=1"))
		}
	case b.peer == "" && b.solvers == "" && b.classPeer == "" && j.gonum != nil:
		baseline = best(1, j.gonum)
	}
	seconds = min(seconds, best(2, j.run))
	baselineText, ratioText := "-", "-"
	if ratio = baseline / seconds; ratio > 0 {
		baselineText, ratioText = fmt.Sprintf("%.4f", baseline), fmt.Sprintf("%.2fx", ratio)
	}
	var notes []string
	if j.note != nil {
		notes = append(notes, j.note(seconds))
	}
	// Whichever limit is nearer is the one that binds.
	if arithmetic, memory := j.flops/seconds/b.peakFlops, j.bytes/seconds/b.bandwidth; arithmetic > memory {
		notes = append(notes, fmt.Sprintf("%.0f%% of peak", 100*arithmetic))
	} else if memory > 0 {
		notes = append(notes, fmt.Sprintf("%.0f%% of bandwidth", 100*memory))
	}
	fmt.Fprintf(b.out, rowFormat, j.name, fmt.Sprintf("%.4f", seconds), baselineText, ratioText, strings.Join(notes, ", "))
	return seconds, ratio
}

func best(runs int, run func()) float64 {
	least := math.Inf(1)
	for range runs {
		// Python frees a result at once, so its runs too start without garbage.
		runtime.GC()
		start := time.Now()
		run()
		least = min(least, time.Since(start).Seconds())
	}
	return least
}

// askPeer returns the seconds with which a script's output begins.
func askPeer(script string, args []any, environment ...string) float64 {
	return must(strconv.ParseFloat(peerWords(script, args, environment...)[0], 64))
}

// peerWords runs a script, and returns the words that it prints.
func peerWords(script string, args []any, environment ...string) []string {
	command := exec.Command(script)
	command.Env = append(os.Environ(), environment...)
	for _, arg := range args {
		command.Args = append(command.Args, fmt.Sprint(arg))
	}
	command.Stderr = os.Stderr
	return strings.Fields(string(must(command.Output())))
}

func (b *bench) measureMachine() {
	const calls, rounds, bytesEach = 20, 1_000_000, 256 << 20
	threads := runtime.GOMAXPROCS(0)
	onEveryCore := func(work func(thread int)) float64 {
		return best(8, func() {
			check(parallel.For(context.Background(), threads, func(_, thread int) error { work(thread); return nil }))
		})
	}
	flops := make([]float64, threads)
	seconds := onEveryCore(func(thread int) {
		for range calls {
			flops[thread] = calls * float64(kernel.Spin(rounds))
		}
	})
	b.peakFlops = flops[0] * float64(threads) / seconds

	share := 2 * bytesEach / 8 / threads
	from, to := kernel.Make[float64](share*threads), kernel.Make[float64](share*threads)
	for i := range from {
		from[i] = 1
	}
	seconds = onEveryCore(func(thread int) { copy(to[thread*share:][:share], from[thread*share:]) })
	b.bandwidth = 2 * 8 * float64(len(from)) / seconds
}

// inFolder gives work a temporary folder.
func inFolder(work func(folder string)) {
	folder := must(os.MkdirTemp("", "tensorail-bench"))
	defer os.RemoveAll(folder)
	work(folder)
}
