package sketching_test

import (
	"context"
	"slices"
	"testing"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sketching"
)

func BenchmarkSketch(b *testing.B) {
	continuous := func(count int) []sampling.Variable {
		return variables(slices.Repeat([]any{basis.Fourier{N: 15, Low: -4, High: 4}}, count)...)
	}
	for _, test := range []struct {
		name   string
		vars   []sampling.Variable
		sketch sketching.Sketch
		rows   int
		form   string
	}{
		{"discrete", sampling.Indexed(30, 9), nil, 1e7, "bytes"},
		{"discrete-short", sampling.Indexed(30, 9), nil, 1e6, "bytes"},
		{"discrete-wide", sampling.Indexed(300, 9), nil, 1e6, "bytes"},
		{"discrete-values", sampling.Indexed(30, 9), nil, 1e6, "values"},
		{"discrete-weighted", sampling.Indexed(30, 9), nil, 1e6, "weighted"},
		{"continuous", continuous(15), nil, 1e6, "values"},
		{"continuous-short", continuous(15), nil, 1e5, "values"},
		{"continuous-wide", continuous(150), nil, 1e5, "values"},
		{"cluster", sampling.Indexed(30, 2), sketching.Cluster{Width: 5}, 1e5, "bytes"},
		{"random-train", sampling.Indexed(30, 9), sketching.RandomTrain{}, 1e5, "bytes"},
		{"random-train-continuous", continuous(15), sketching.RandomTrain{}, 1e5, "values"},
		{"gaussian", sampling.Indexed(30, 9), sketching.Gaussian{}, 1e5, "bytes"},
	} {
		b.Run(test.name, func(b *testing.B) {
			const distinct = 100_000
			block, copies := randomRows(seeded(1), test.vars, distinct), test.rows/distinct
			var samples *sampling.Set
			switch test.form {
			case "bytes":
				samples = must(sampling.FromBytes(test.vars, slices.Repeat(asBytes(block).Bytes, copies), nil))
			case "weighted":
				samples = must(sampling.FromBytes(test.vars, slices.Repeat(asBytes(block).Bytes, copies), slices.Repeat([]float64{0.3}, test.rows)))
			default:
				samples = must(sampling.FromValues(test.vars, slices.Repeat(block.Values, copies), nil))
			}
			for b.Loop() {
				sums := must(sketching.NewAccumulator(test.vars, test.sketch))
				must(must(sums, sums.AddSamples(context.Background(), samples, nil)).Moments())
			}
		})
	}
}
