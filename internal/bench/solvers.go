package main

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
	"github.com/tensorail/tensorail/tt/ops"
	"github.com/tensorail/tensorail/tt/solve"
)

// spinLattice returns the sum of XX + YY + anisotropy·ZZ over the neighbours of an
// open lattice of spins 1/2, row by row.
func spinLattice[T tensor.Scalar](rows, columns int, anisotropy T) *tt.Operator[T] {
	spin := ops.Spin(2)
	h := ops.NewSum[T](spin.Repeat(rows * columns))
	couple := func(i, j int) {
		h.Add(1, spin.X.On(i), spin.X.On(j))
		h.Add(1, spin.Y.On(i), spin.Y.On(j))
		h.Add(anisotropy, spin.Z.On(i), spin.Z.On(j))
	}
	for site := range rows * columns {
		if site%columns > 0 {
			couple(site-1, site)
		}
		if site >= columns {
			couple(site-columns, site)
		}
	}
	return must(h.Operator())
}

// hopping returns a chain of spinless fermions with hops of -1 to neighbours and -1/2
// to next neighbours. Its other terms favour half filling, and cancel there.
func hopping(sites int) *tt.Operator[float64] {
	fermion := ops.Fermion()
	h := ops.NewSum[float64](fermion.Repeat(sites))
	for i := range sites {
		h.Add(0.5)
		h.Add(-1, fermion.Number.On(i))
		for j := max(0, i-2); j < i; j++ {
			h.Add(-1/float64(i-j), fermion.Create.On(i), fermion.Annihilate.On(j))
			h.Add(-1/float64(i-j), fermion.Create.On(j), fermion.Annihilate.On(i))
		}
	}
	return must(h.Operator())
}

// hubbard returns the Hubbard chain with hops of -1. Its other terms favour half
// filling, and cancel there.
func hubbard(sites int, repulsion float64) *tt.Operator[float64] {
	electron := ops.Electron()
	h := ops.NewSum[float64](electron.Repeat(sites))
	for i := range sites {
		h.Add(repulsion, electron.Up.Number.On(i), electron.Down.Number.On(i))
		h.Add(-repulsion/2, electron.Number.On(i))
		h.Add(repulsion / 2)
		for _, spin := range []ops.Mode{electron.Up, electron.Down} {
			if i > 0 {
				h.Add(-1, spin.Create.On(i), spin.Annihilate.On(i-1))
				h.Add(-1, spin.Create.On(i-1), spin.Annihilate.On(i))
			}
		}
	}
	return must(h.Operator())
}

// levels is the job of finding known eigenvalues to 1e-7.
func levels(name string, h *tt.Operator[float64], exact ...float64) job {
	const allowed = 1e-7
	var worst float64
	var spectrum *solve.Spectrum[float64]
	return job{
		name: name,
		run: func() {
			spectrum = must(solve.Lowest(context.Background(), h, len(exact), solve.Options{Tol: allowed / math.Abs(exact[0])}))
			for i, value := range spectrum.Values {
				worst = max(worst, math.Abs(value-exact[i]))
			}
			require(spectrum.Converged && worst <= allowed, "%s: %v for %v %s", name, spectrum.Values, exact, spectrum.Reason)
		},
		note: func(float64) string {
			return fmt.Sprintf("error %.1e, estimated %.1e, rank %d", worst, slices.Max(spectrum.Errors), slices.Max(spectrum.States[len(exact)-1].Ranks()))
		},
	}
}

func (b *bench) groundState() {
	chain := levels("Heisenberg chain of 100, to 1e-7", spinLattice(1, 100, 1.0), -44.127739893296)
	chain.solverPeer = []any{"dmrg"}
	b.time(chain)
	// Dimers keep the ranks the same at any length.
	for _, sites := range []int{100, 1000} {
		spin := ops.Spin(2)
		h := ops.NewSum[float64](spin.Repeat(sites))
		for site := range sites - 1 {
			for _, m := range []*ops.Matrix{spin.X, spin.Y, spin.Z} {
				h.Add(1-0.5*float64(site%2), m.On(site), m.On(site+1))
			}
		}
		dimers := must(h.Operator())
		b.once(job{
			name: fmt.Sprintf("dimerised chain of %d", sites),
			run: func() {
				spectrum := must(solve.Lowest(context.Background(), dimers, 1, solve.Options{}))
				require(spectrum.Converged, "%s", spectrum.Reason)
			},
			note: func(own float64) string { return fmt.Sprintf("%.2f ms a site", 1000*own/float64(sites)) },
		})
	}
}

// knownValues runs each solver on problems whose answers were found without tensor networks.
func (b *bench) knownValues() {
	b.once(levels("Heisenberg chain of 20, two levels", spinLattice(1, 20, 1.0), -8.682473334399, -8.502378698047))
	b.once(levels("Heisenberg 4 x 4 lattice", spinLattice(4, 4, 1.0), -9.189207065193))
	b.once(levels("7 fermions on 14 sites", hopping(14), -8.666412933587))
	b.once(levels("15 fermions on 30 sites", hopping(30), -18.860401339249))
	b.once(levels("Hubbard chain of 8, U = 4", hubbard(8, 4), -4.235806999130))
	b.once(poisson())
	b.once(levels("Heisenberg chain of 100, two levels", spinLattice(1, 100, 1.0), -44.127739893296, -44.087299183786))
	b.once(evolvedQuench())
}

func poisson() job {
	const dimensions, points = 16, 64
	line := ops.MatrixOf(must(tensor.FromFunc(func(index []int) float64 {
		return map[int]float64{-1: -1, 0: 2, 1: -1}[index[0]-index[1]]
	}, tensor.Dim("row", points), tensor.Dim("column", points))))
	a := ops.NewSum[float64](ops.Site{Size: points}.Repeat(dimensions))
	for axis := range dimensions {
		a.Add((points+1)*(points+1), line.On(axis))
	}
	var centre, mean float64
	return job{
		name: "Poisson, 16 dimensions of 64 points",
		run: func() {
			ones := must(tt.Constant(1.0, slices.Repeat([]int{points}, dimensions)...))
			u := must(solve.Linear(context.Background(), must(a.Operator()), ones, solve.Options{Tol: 1e-9}))
			centre = math.Abs(u.Train.At(slices.Repeat([]int{points / 2}, dimensions)...)/0.024888474981419 - 1)
			mean = math.Abs(u.Train.Sum()/ones.Sum()/0.00160835227440236 - 1)
			require(u.Converged && max(centre, mean) <= 1e-6, "Poisson: relative errors %g and %g %s", centre, mean, u.Reason)
		},
		note: func(float64) string {
			return fmt.Sprintf("relative error %.1e at the centre, %.1e in the mean", centre, mean)
		},
	}
}

func evolvedQuench() job {
	const sites = 50
	var worst float64
	return job{
		name: "XX quench of 50 by Evolve, to t = 2 and 4",
		run: func() {
			h, state := spinLattice[complex128](1, sites, 0), must(tt.RankOne(slices.Repeat([][]complex128{{1, 0}, {0, 1}}, sites/2)...))
			for _, exact := range []float64{0.198574904932, -0.085825403569} {
				// One spin's error is far below that of the state of all 50.
				evolved := must(solve.Evolve(context.Background(), h, state, -2i, solve.Options{Tol: 1e-4}))
				state = evolved.Train
				spin := ops.Spin(2)
				worst = max(worst, math.Abs(real(must(ops.Values(state, spin.Repeat(sites), spin.Z, sites/2))[0])-exact))
				require(evolved.Converged && worst <= 1e-5, "quench: error %g %s", worst, evolved.Reason)
			}
		},
		note: func(float64) string { return fmt.Sprintf("error %.1e", worst) },
	}
}

// once prints the row of a job that is too slow to repeat, and has no baseline.
func (b *bench) once(j job) {
	seconds := best(1, j.run)
	fmt.Fprintf(b.out, rowFormat, j.name, fmt.Sprintf("%.4f", seconds), "-", "-", j.note(seconds))
}
