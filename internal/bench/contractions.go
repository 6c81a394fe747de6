package main

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"maps"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/tensorail/tensorail/contract"
	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/tensor"
)

// pairwise is a contraction of two operands with one-letter labels.
type pairwise struct {
	left, right, output string
	sizes               map[rune]int
}

func (p pairwise) equation() string { return p.left + "," + p.right + "->" + p.output }

// cells multiplies the sizes of the labels that pass the test.
func (p pairwise) cells(test func(label rune) bool) int {
	product := 1
	for label, size := range p.sizes {
		if test(label) {
			product *= size
		}
	}
	return product
}

func (b *bench) products() {
	square := pairwise{"ab", "bc", "ac", map[rune]int{'a': 2048, 'b': 2048, 'c': 2048}}
	timePairwise[float64](b, "product, 2048 square, float64", square)
	timePairwise[float32](b, "product, 2048 square, float32", square)
	timePairwise[complex128](b, "product, 2048 square, complex128", square)
	timePairwise[complex64](b, "product, 2048 square, complex64", square)
}

func (b *bench) contractions() {
	if b.tccg == "" {
		fmt.Fprintln(b.out, "contractions: skipped, as there is no -tccg file")
		return
	}
	var ratios []float64
	for _, record := range must(csv.NewReader(bytes.NewReader(must(os.ReadFile(b.tccg)))).ReadAll())[1:] {
		p := pairwise{sizes: map[rune]int{}}
		inputs, output, _ := strings.Cut(record[0], "->")
		p.left, p.right, _ = strings.Cut(inputs, ",")
		p.output = output
		for field := range strings.FieldsSeq(record[1]) {
			p.sizes[rune(field[0])] = must(strconv.Atoi(field[2:]))
		}
		ratios = append(ratios, timePairwise[float64](b, p.equation(), p))
	}
	fmt.Fprintf(b.out, rowFormat, fmt.Sprintf("geometric mean of %d contractions", len(ratios)), "", "",
		fmt.Sprintf("%.2fx", stat.GeometricMean(ratios, nil)), fmt.Sprintf("least %.2fx", slices.Min(ratios)))
}

// timePairwise times Einsum, planning and allocation included. The baselines have
// only float64, and gonum is spared the transpositions.
func timePairwise[T tensor.Scalar](b *bench, name string, p pairwise) (ratio float64) {
	random := rand.New(rand.NewPCG(1, 1))
	left, right := randomOperand[T](p.left, p.sizes, random), randomOperand[T](p.right, p.sizes, random)
	rows := p.cells(func(label rune) bool { return !strings.ContainsRune(p.right, label) })
	columns := p.cells(func(label rune) bool { return !strings.ContainsRune(p.left, label) })
	depth := left.Len() / rows

	// A complex multiply-add is four real ones, and float32 has twice the lanes.
	flops, lanes, tolerance := 2*float64(rows)*float64(columns)*float64(depth), 1.0, 1e-12
	j := job{name: name}
	switch data := any(left.Data()).(type) {
	case []float64:
		j.peer = []any{"einsum", p.equation()}
		for _, label := range slices.Sorted(maps.Keys(p.sizes)) {
			j.peer = append(j.peer, fmt.Sprintf("%c=%d", label, p.sizes[label]))
		}
		j.gonum = func() {
			new(mat.Dense).Mul(mat.NewDense(rows, depth, data), mat.NewDense(depth, columns, any(right.Data()).([]float64)))
		}
		j.bytes = 8 * float64(left.Len()+right.Len()+rows*columns)
	case []float32:
		lanes, tolerance = 2, 1e-4
	case []complex64:
		flops, lanes, tolerance = 4*flops, 2, 1e-4
	case []complex128:
		flops *= 4
	}
	j.flops = flops / lanes
	j.note = func(seconds float64) string { return fmt.Sprintf("%.0f GFLOP/s", flops/seconds/1e9) }
	j.run = func() { must(contract.Einsum(p.equation(), left, right)) }
	checkEntries(p, left, right, must(contract.Einsum(p.equation(), left, right)), tolerance, random)
	_, ratio = b.time(j)
	return ratio
}

func randomOperand[T tensor.Scalar](labels string, sizes map[rune]int, random *rand.Rand) *tensor.Dense[T] {
	var axes []tensor.Axis
	for _, label := range labels {
		axes = append(axes, tensor.Dim(string(label), sizes[label]))
	}
	operand := must(tensor.Zeros[T](axes...))
	data := operand.Data()
	for i := range data {
		data[i] = kernel.FromComplex[T](complex(random.Float64(), random.Float64()))
	}
	return operand
}

// checkEntries compares some entries of a result with a plain sum.
func checkEntries[T tensor.Scalar](p pairwise, left, right, result *tensor.Dense[T], tolerance float64, random *rand.Rand) {
	position := map[rune]int{}
	entry := func(t *tensor.Dense[T], labels string) complex128 {
		var index []int
		for _, label := range labels {
			index = append(index, position[label])
		}
		return kernel.ToComplex(t.At(index...))
	}
	summed := func(label rune) bool { return !strings.ContainsRune(p.output, label) }
	for range 8 {
		for _, label := range p.output {
			position[label] = random.IntN(p.sizes[label])
		}
		var want complex128
		for term := range p.cells(summed) {
			for _, label := range p.left {
				if summed(label) {
					position[label], term = term%p.sizes[label], term/p.sizes[label]
				}
			}
			want += entry(left, p.left) * entry(right, p.right)
		}
		got := entry(result, p.output)
		require(cmplx.Abs(got-want) <= tolerance*math.Max(1, cmplx.Abs(want)), "%s has %v for %v", p.equation(), got, want)
	}
}
