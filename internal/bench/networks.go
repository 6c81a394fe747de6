package main

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/tensorail/tensorail/contract"
	"github.com/tensorail/tensorail/tensor"
)

// lattice returns a square lattice with bonds of one size, in shuffled order.
func lattice(side, bond int) contract.Network {
	network := contract.Network{Inputs: make([][]string, side*side), Sizes: map[string]int{}}
	join := func(a, b int) {
		label := fmt.Sprint(len(network.Sizes))
		network.Inputs[a], network.Inputs[b], network.Sizes[label] = append(network.Inputs[a], label), append(network.Inputs[b], label), bond
	}
	for line := range side {
		for step := range side - 1 {
			join(line*side+step, line*side+step+1)
			join(step*side+line, (step+1)*side+line)
		}
	}
	rand.New(rand.NewPCG(1, 1)).Shuffle(side*side, func(i, j int) { network.Inputs[i], network.Inputs[j] = network.Inputs[j], network.Inputs[i] })
	return network
}

// filled returns operands for a network.
func filled(network contract.Network, value func(index []int) float64) (operands []tensor.Tensor[float64]) {
	for _, labels := range network.Inputs {
		var axes []tensor.Axis
		for _, label := range labels {
			axes = append(axes, tensor.Dim(label, network.Sizes[label]))
		}
		operands = append(operands, must(tensor.FromFunc(value, axes...)))
	}
	return operands
}

// gradients times RunScaled and Gradients. Each note has the ratio to Run.
func (b *bench) gradients() {
	timeOne := func(name string, network contract.Network, filling float64) {
		ctx, random := context.Background(), rand.New(rand.NewPCG(1, 1))
		operands := filled(network, func([]int) float64 { return random.Float64() })
		if filling < 1 {
			operands[0] = must(tensor.Map(operands[0].(*tensor.Dense[float64]), func(x float64) float64 { return max(filling-x, 0) }).Sparse())
		}
		plan := must(contract.NewPlan[float64](ctx, network, contract.Options{}))
		value := func() contract.Scaled[float64] { return must(plan.RunScaled(ctx, operands...)) }
		all := func() []contract.Scaled[float64] {
			return must(plan.GradientsOf(ctx, nil, contract.Wanted{ByEntry: true}, operands...))
		}
		// The result is linear in each operand, so an operand times its gradient gives it back.
		want, scaled, last := must(plan.Run(ctx, operands...)).Sum(), value(), all()[len(operands)-1]
		for _, got := range []float64{
			scaled.Tensor.Sum() * math.Exp(scaled.LogScale),
			must(contract.Onto(nil, operands[len(operands)-1], last.Tensor)).At() * math.Exp(last.LogScale),
		} {
			require(math.Abs(got/want-1) < 1e-10, "%s has %v for %v", name, got, want)
		}
		plain, _ := b.time(job{name: name + ": Run", run: func() { must(plan.Run(ctx, operands...)) }})
		ratio := func(seconds float64) string { return fmt.Sprintf("%.2f times Run", seconds/plain) }
		b.time(job{name: name + ": RunScaled", run: func() { value() }, note: ratio})
		b.time(job{name: name + ": Gradients", run: func() { all() }, note: ratio})
	}
	square := []int{1000, 1000}
	timeOne("lattice 7 x 7, bonds of 6", lattice(7, 6), 1)
	timeOne("lattice 18 x 18, bonds of 2", lattice(18, 2), 1)
	timeOne("lattice 8 x 8, bonds of 2", lattice(8, 2), 1)
	timeOne("four matrices of 1000", must(contract.Parse("ab,bc,cd,de->ae", square, square, square, square)), 1)
	timeOne("matrix of 2000 by a vector", must(contract.Parse("ab,b->a", []int{2000, 2000}, []int{2000})), 1)
	factor := []int{200, 32}
	timeOne("sparse cube by 3 factors", must(contract.Parse("ijk,ir,jr,kr->", []int{200, 200, 200}, factor, factor, factor)), 0.02)
}

// approximate times the critical Ising model at rank 32, on lattices of growing size.
func (b *bench) approximate() {
	coupling := math.Log(1+math.Sqrt2) / 2
	// A spin's tensor, if each takes a square root of its bonds' Boltzmann weights.
	spin := func(index []int) float64 {
		odd := 0
		for _, value := range index {
			odd += value
		}
		return 2 * float64(1-odd%2) * math.Sqrt(math.Pow(math.Cosh(coupling), float64(len(index)-odd))*math.Pow(math.Sinh(coupling), float64(odd)))
	}
	const knownSide, knownLogZ = 64, 3785.35293652017
	for _, side := range []int{32, 64, 96} {
		operands := filled(lattice(side, 2), spin)
		var result contract.Approximation[float64]
		b.time(job{
			name: fmt.Sprintf("Ising %d x %d at rank 32", side, side),
			run: func() {
				result = must(contract.Approximate(context.Background(), nil, tensor.Truncation{MaxRank: 32}, operands...))
			},
			note: func(seconds float64) string {
				note := fmt.Sprintf("%.0f µs a tensor, discarded %.1e", 1e6*seconds/float64(len(operands)), result.Discarded)
				if side == knownSide {
					wrong := math.Abs((result.LogScale+math.Log(result.Tensor.At()))/knownLogZ - 1)
					require(wrong < 1e-8, "log Z at side %d is off by %v", side, wrong)
					note += fmt.Sprintf(", log Z off by %.1e of itself", wrong)
				}
				return note
			},
		})
	}
}

// paths prints the cost that a search reaches in a given time, and how long it took.
func (b *bench) paths() {
	search := func(name string, network contract.Network, limit time.Duration, memory int64) {
		start := time.Now()
		plan := must(contract.NewPlan[float64](context.Background(), network, contract.Options{Optimiser: contract.Anneal{Time: limit}, MemoryLimit: memory}))
		require(memory == 0 || plan.PeakBytes() <= float64(memory), "%s needs %v bytes", name, plan.PeakBytes())
		fmt.Fprintf(b.out, rowFormat, fmt.Sprintf("%.32s in %v", name, limit), fmt.Sprintf("%.4f", time.Since(start).Seconds()), "-", "-",
			fmt.Sprintf("10^%.2f = 2^%.2f multiply-adds", plan.Log10Cost(), plan.Log10Cost()/math.Log10(2)))
	}
	search("lattice 100 x 100", lattice(100, 2), time.Second, 0)
	search("lattice 100 x 100 within 1 GB", lattice(100, 2), time.Second, 1e9)
	search("lattice 30 x 30 within 1 MB", lattice(30, 2), time.Second, 1e6)
	if b.networks == "" {
		fmt.Fprintln(b.out, "published networks: skipped, as there is no -networks folder")
		return
	}
	for _, file := range must(filepath.Glob(filepath.Join(b.networks, "*.json"))) {
		var network contract.Network
		check(json.Unmarshal(must(os.ReadFile(file)), &network))
		for _, limit := range []time.Duration{time.Second, 10 * time.Second} {
			search(strings.TrimSuffix(filepath.Base(file), ".json"), network, limit, 0)
		}
	}
}
