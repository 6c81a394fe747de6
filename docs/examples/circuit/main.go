// Circuit computes one amplitude of the quantum Fourier transform on 16 qubits.
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/cmplx"

	"github.com/tensorail/tensorail/contract"
	"github.com/tensorail/tensorail/tensor"
)

const qubits, input, output = 16, 12345, 54321

func main() {
	var network []tensor.Tensor[complex128]
	add := func(values []complex128, axes ...tensor.Axis) {
		network = append(network, must(tensor.FromSlice(values, axes...)))
	}
	basis := [2][]complex128{{1, 0}, {0, 1}}
	wires := make([]tensor.Axis, qubits)
	for q := range wires {
		wires[q] = tensor.Dim(fmt.Sprint("in", q), 2)
		add(basis[input>>(qubits-1-q)&1], wires[q])
	}
	for q := range wires {
		const h = 1 / math.Sqrt2
		next := tensor.Dim(fmt.Sprint("out", q), 2)
		add([]complex128{h, h, h, -h}, wires[q], next) // a Hadamard gate
		wires[q] = next
		for control := q + 1; control < qubits; control++ {
			// A diagonal gate needs no new labels: any number of tensors may share one.
			phase := cmplx.Rect(1, math.Pi/math.Exp2(float64(control-q)))
			add([]complex128{1, 1, 1, phase}, wires[q], wires[control])
		}
		add(basis[output>>q&1], wires[q])
	}

	truncation := tensor.Truncation{MaxRank: 16, Tol: 1e-12}
	result := must(contract.Approximate(context.Background(), nil, truncation, network...))
	amplitude := result.Tensor.At() * complex(math.Exp(result.LogScale), 0)
	fmt.Printf("amplitude %.8f, discarded %.6f\n", amplitude, result.Discarded)
	fmt.Printf("formula   %.8f\n", cmplx.Rect(math.Exp2(-qubits/2.0), 2*math.Pi*input*output/(1<<qubits)))
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
