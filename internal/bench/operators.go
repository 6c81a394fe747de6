package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
	"github.com/tensorail/tensorail/tt/ops"
)

func (b *bench) operators() {
	b.timeOperator("all quartic terms on 20 orbitals, no spin", func() *tt.Operator[float64] {
		f := ops.Fermion()
		return quartic(f.Repeat(20), f.Mode)
	})
	b.timeOperator("all quartic terms on 20 orbitals, two spins", func() *tt.Operator[float64] {
		e := ops.Electron()
		return quartic(e.Repeat(20), e.Up, e.Down)
	})
	const sites = 200
	random, spin := rand.New(rand.NewPCG(1, 1)), ops.Spin(2)
	couplings := must(tensor.FromFunc(func([]int) float64 { return random.NormFloat64() }, tensor.Dim("i", sites), tensor.Dim("j", sites)))
	pairs := b.timeOperator("all pairs of 200 spins, random couplings", func() *tt.Operator[float64] {
		sum := ops.NewSum[float64](spin.Repeat(sites))
		for j := range sites {
			for i := range j {
				for _, component := range []*ops.Matrix{spin.X, spin.Y, spin.Z} {
					sum.Add(couplings.At(i, j), component.On(i), component.On(j))
				}
			}
		}
		return must(sum.Operator())
	}).Train()
	exchange := make([]int, sites)
	exchange[17], exchange[160] = 1, 2
	require(math.Abs(pairs.At(exchange...)-couplings.At(17, 160)/2) < 1e-10 && slices.Max(pairs.Ranks()) == 3*sites/2+2,
		"ranks %v, and an exchange of %g", pairs.Ranks(), pairs.At(exchange...))
}

func (b *bench) timeOperator(name string, build func() *tt.Operator[float64]) (operator *tt.Operator[float64]) {
	b.time(job{
		name: name,
		run:  func() { operator = build() },
		note: func(float64) string { return fmt.Sprint("rank ", slices.Max(operator.Train().Ranks())) },
	})
	return operator
}

// quartic returns the sum of v(p, q, r, s) c†(p, σ) c†(q, τ) c(r, τ) c(s, σ) with a random v.
func quartic(chain []ops.Site, spins ...ops.Mode) *tt.Operator[float64] {
	random, sum, n := rand.New(rand.NewPCG(1, 1)), ops.NewSum[float64](chain), len(chain)
	want := 0.0
	for term := range n * n * n * n {
		p, q, r, s, v := term%n, term/n%n, term/n/n%n, term/n/n/n, random.NormFloat64()
		for _, first := range spins {
			for _, second := range spins {
				sum.Add(v, first.Create.On(p), second.Create.On(q), second.Annihilate.On(r), first.Annihilate.On(s))
			}
		}
		// Four terms take two like fermions from the last two orbitals to the first two.
		if p+q == 1 && r+s == 2*n-3 {
			want += v * float64((q-p)*(r-s))
		}
	}
	operator, move := must(sum.Operator()), make([]int, n)
	move[0], move[1], move[n-2], move[n-1] = chain[0].Size, chain[0].Size, 1, 1
	require(math.Abs(operator.Train().At(move...)-want) < 1e-10, "an entry of %g, want %g", operator.Train().At(move...), want)
	return operator
}

// gates takes the steps of the baseline: 80 of second order, to the time 4.
func (b *bench) gates() {
	const sites, steps, dt, exact = 50, 80, 0.05, -0.085825403569
	var got float64
	b.time(job{
		name:       "quench of 50 XX spins by gates",
		solverPeer: []any{"tebd", "xx"},
		note:       func(float64) string { return fmt.Sprintf("error %.1e", math.Abs(got-exact)) },
		run: func() {
			spin := ops.Spin(2)
			bond := ops.NewSum[complex128](spin.Repeat(2))
			bond.Add(1, spin.X.On(0), spin.X.On(1))
			bond.Add(1, spin.Y.On(0), spin.Y.On(1))
			h := must(must(bond.Operator()).Dense())
			neel := must(tt.RankOne(slices.Repeat([][]complex128{{1, 0}, {0, 1}}, sites/2)...))
			state := must(tt.NewState(neel, tt.StateOptions{Tol: 1e-6, MaxRank: 128}))
			for layer := range 2*steps + 1 {
				duration := complex(0, -dt)
				if layer == 0 || layer == 2*steps {
					duration /= 2
				}
				gate := must(tensor.Exp(h.Scale(duration), []string{"row1", "row2"}))
				for site := 0; site+1+layer%2 < sites; site += 2 {
					if layer%2 == 0 {
						check(state.Apply(gate, site, site+1))
					} else {
						check(state.Apply(gate, sites-3-site, sites-2-site))
					}
				}
			}
			got = real(must(ops.Values(state.Train(), spin.Repeat(sites), spin.Z, sites/2))[0])
		},
	})
	require(math.Abs(got-exact) < 1e-5, "⟨Sz⟩ is %g, want %g", got, exact)
}
