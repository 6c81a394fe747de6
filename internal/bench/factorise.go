package main

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/tensorail/tensorail/contract"
	"github.com/tensorail/tensorail/tensor"
)

func (b *bench) factorisations() {
	for _, size := range []int{256, 512, 1024} {
		timeFactorisations[float64](b, "real", size)
		timeFactorisations[complex128](b, "complex", size)
	}
}

func timeFactorisations[T tensor.Scalar](b *bench, field string, size int) {
	timeOne := func(method string, matrix *tensor.Dense[T], run func(), product func() *tensor.Dense[T]) {
		j := job{name: fmt.Sprintf("%s, %d square, %s", method, size, field), run: run, note: func(float64) string {
			wrong := must(product().Distance(matrix)) / matrix.Norm()
			require(wrong < 1e-15*math.Sqrt(float64(size)), "the factors of %s are off by %g", method, wrong)
			return fmt.Sprintf("error %.1e", wrong)
		}}
		if b.factorPeer != "" {
			j.baseline = func() float64 { return askPeer(b.factorPeer, []any{method, field, size}) }
		}
		b.time(j)
	}
	rows := []string{"i"}
	matrix := must(tensor.Random[T](rand.NewPCG(1, 1), tensor.Dim("i", size), tensor.Dim("j", size)))
	var svd *tensor.SVDFactors[T]
	timeOne("svd", matrix, func() { svd = must(tensor.SVD(matrix, rows, tensor.Truncation{})) }, func() *tensor.Dense[T] {
		return must(contract.Product(must(svd.U.Mul(svd.Weights())), svd.V))
	})
	hermitian := must(matrix.Add(must(matrix.Conj().Relabel("j", "i"))))
	var eigh *tensor.EighFactors[T]
	timeOne("eigh", hermitian, func() { eigh = must(tensor.Eigh(hermitian, rows, tensor.Truncation{})) }, func() *tensor.Dense[T] {
		values := (&tensor.SVDFactors[T]{S: eigh.Values, Bond: eigh.Bond}).Weights()
		return must(contract.Product(must(eigh.U.Mul(values)), must(eigh.U.Conj().Rename("i", "j"))))
	})
}
