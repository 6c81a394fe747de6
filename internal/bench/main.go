// Command bench times tensorail beside a baseline, in turns within one run,
// checks each result, and prints the ratios.
//
//	go run ./internal/bench -peer numpy_peer.py -solvers numpy_solvers.py -classes class_sketch.py -tccg tccg.csv [GROUP...]
//
// With -peer the baseline is NumPy on OpenBLAS. Without it, it is gonum, for the
// cases that gonum can do. The groups are listed by -h; the default is all.
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
	"runtime"
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
)

type group struct {
	name, about string
	run         func(*bench)
}

var groups = []group{
	{"discrete", "TT-RS on categorical rows", (*bench).discrete},
	{"continuous", "TT-RS on real rows", (*bench).continuous},
	{"draws", "sampling a train", (*bench).draws},
	{"sketch", "TT-RS with a general sketch", (*bench).generalSketch},
	{"queries", "draws and scores of a continuous fit, and of a mean of trains", (*bench).queries},
	{"product", "matrix products of each scalar type", (*bench).products},
	{"factorise", "SVD and Hermitian eigendecomposition", (*bench).factorisations},
	{"round", "rounding a train", (*bench).rounding},
	{"operators", "operators from sums of many terms", (*bench).operators},
	{"gates", "a quench by two-site gates", (*bench).gates},
	{"dmrg", "a ground state, and ten times the sites", (*bench).groundState},
	{"values", "the solvers on problems with known answers", (*bench).knownValues},
	{"tccg", "the contractions listed in the -tccg file", (*bench).contractions},
	{"sparse", "contractions with sparse operands, on all cores and on one", (*bench).sparse},
	{"gradients", "scaled runs and gradients beside plain runs", (*bench).gradients},
	{"approximate", "the critical Ising model with compressed bonds", (*bench).approximate},
	{"paths", "path search on lattices, and on the -networks folder", (*bench).paths},
	{"files", "fitting .npy and CSV files", (*bench).files},
	{"scaling", "ten times the rows and the variables", (*bench).scaling},
	{"classes", "the class sketch, and its scores and draws", (*bench).classes},
	{"class-scaling", "the class sketch at ten times the rows and the columns", (*bench).classScaling},
	{"em", "an EM fit of given rank", (*bench).em},
}

func main() {
	log.SetFlags(0)
	b := &bench{out: os.Stdout}
	flag.StringVar(&b.peer, "peer", "", "the NumPy baseline's script")
	flag.StringVar(&b.solvers, "solvers", "", "the NumPy baseline's script for solvers and gates")
	flag.StringVar(&b.classPeer, "classes", "", "the NumPy baseline's script for the class sketch")
	flag.StringVar(&b.factorPeer, "factorise", "", "the NumPy baseline's script for factorisations: internal/bench/factorise.py")
	flag.StringVar(&b.tccg, "tccg", "", "CSV of contractions, with the columns equation and sizes")
	flag.StringVar(&b.networks, "networks", "", "folder of networks in JSON, for path search")
	flag.Usage = func() {
		fmt.Fprintln(os.Stderr, "usage: bench [flags] [GROUP...]")
		flag.PrintDefaults()
		for _, g := range groups {
			fmt.Fprintf(os.Stderr, "  %-15s%s\n", g.name, g.about)
		}
	}
	flag.Parse()
	for _, name := range flag.Args() {
		if !slices.ContainsFunc(groups, func(g group) bool { return g.name == name }) {
			flag.Usage()
			os.Exit(2)
		}
	}
	b.measureMachine()
	fmt.Printf("%d threads, %s kernels: peak %.0f GFLOP/s in float64, memory copy %.0f GB/s\n\n",
		runtime.GOMAXPROCS(0), kernel.Unit(), b.peakFlops/1e9, b.bandwidth/1e9)
	b.header()
	for _, g := range groups {
		if flag.NArg() == 0 || slices.Contains(flag.Args(), g.name) {
			g.run(b)
		}
	}
}

// must ends the run on an error, since no figure after it could be trusted.
func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		log.Panic(err)
	}
}

func require(ok bool, format string, args ...any) {
	if !ok {
		log.Panicf("wrong result: "+format, args...)
	}
}
