package sketching_test

import (
	"errors"
	"math"
	"testing"

	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sketching"
	"github.com/tensorail/tensorail/tensor"
)

// neighbours is the order-1 Markov sketch, by its functions and by its cores.
type neighbours struct {
	gain float64 // added to the factor of 1 on all functions
	// spoil, if not nil, may change what is returned for site 2.
	spoil     func(values []float64, cell float64) []float64
	spoilCore func(core *tensor.Dense[float64]) (tensor.Tensor[float64], error)
}

func (n neighbours) eval(dst []float64, sites []sketching.Site, site int, cell float64) []float64 {
	values := make([]float64, sites[site].Size)
	sites[site].Basis.Eval(values, []float64{cell})
	if site == 2 && n.spoil != nil {
		values = n.spoil(values, cell)
	}
	for _, value := range values {
		dst = append(dst, (1+n.gain)*value)
	}
	return dst
}

func (n neighbours) Left(dst []float64, sites []sketching.Site, past []float64) []float64 {
	return n.eval(dst, sites, len(past)-1, past[len(past)-1])
}

func (n neighbours) Right(dst []float64, sites []sketching.Site, future []float64) []float64 {
	return n.eval(dst, sites, len(sites)-len(future), future[0])
}

func (n neighbours) core(sites []sketching.Site, site, dropped int) *tensor.Dense[float64] {
	constant, size := []float64{1}, sites[site].Size
	if dropped >= 0 && dropped < len(sites) {
		constant = sites[dropped].Constant
	}
	core := must(tensor.Zeros[float64](tensor.Dim("far", len(constant)), tensor.Dim("site", size), tensor.Dim("near", size)))
	for far, value := range constant {
		for j := range size {
			core.Set((1+n.gain)*value, far, j, j)
		}
	}
	return core
}

func (n neighbours) LeftCore(sites []sketching.Site, site int) (tensor.Tensor[float64], error) {
	if site == 2 && n.spoilCore != nil {
		return n.spoilCore(n.core(sites, site, site-1))
	}
	return must(n.core(sites, site, site-1).Sparse()), nil
}

func (n neighbours) RightCore(sites []sketching.Site, site int) (tensor.Tensor[float64], error) {
	return n.core(sites, site, site+1).Permute("near", "site", "far")
}

func TestUsersSketchesEqualTheBuiltInOne(t *testing.T) {
	vars, order := mixedVariables(), []int{3, 1, 0, 4, 2}
	block := weighRows(randomRows(seeded(1), vars, 300))
	want := momentsOf(vars, sketching.Markov{}, block, order...)
	byFunctions := sketching.FromFunctions(neighbours{})
	for _, sketch := range []sketching.Sketch{sketching.FromCores(neighbours{}), byFunctions, sketching.Pair(sketching.Markov{}, byFunctions)} {
		got := momentsOf(vars, sketch, block, order...)
		wantSameMoments(t, got, want, 1e-13)
		wantClose(t, "noise", got.Noise(2).Data(), want.Noise(2).Data(), 1e-12)
	}
}

func TestOnlyRecursiveSketchesHaveSteps(t *testing.T) {
	vars := sampling.Indexed(3, 2)
	block := randomRows(seeded(1), vars, 3)
	for _, sketch := range []sketching.Sketch{
		sketching.Gaussian{}, sketching.FromFunctions(neighbours{}), sketching.Concat(sketching.Markov{}, sketching.Gaussian{}),
	} {
		if _, ok := sketch.(sketching.Recursive); ok {
			t.Errorf("%s passes for recursive", sketching.Marshal(sketch))
		}
		_, err := momentsOf(vars, sketch, block).Step(0)
		wantError(t, err, sketching.ErrSketch, "not recursive")
	}
	moments := momentsOf(vars, sketching.Concat(sketching.Markov{}, sketching.Cluster{}), block)
	must(moments.Step(1))
	_, err := moments.Step(2)
	wantError(t, err, tensor.ErrShape, "no bond 2")
	_, err = moments.Bond(-1)
	wantError(t, err, tensor.ErrShape, "no bond -1")
}

func TestBadFunctionsAreErrorsNamingTheSite(t *testing.T) {
	vars := sampling.Indexed(5, 2)
	block := &sampling.Block{Rows: 2, Cols: 5, Bytes: []uint8{0, 0, 0, 0, 0, 0, 0, 1, 0, 0}}
	for sentinel, spoil := range map[error]func([]float64, float64) []float64{
		tensor.ErrShape:     func(values []float64, cell float64) []float64 { return append(values, values[:int(cell)]...) },
		tensor.ErrNotFinite: func(values []float64, cell float64) []float64 { return append(values, math.Sqrt(-cell)) },
	} {
		sums := must(sketching.NewAccumulator(vars, sketching.FromFunctions(neighbours{spoil: spoil})))
		wantError(t, sums.Add(block), sentinel, "left sketch at site 2 (x3)", "row 2")
		_, err := sums.Moments()
		wantError(t, err, sketching.ErrUnusable)
	}
	_, err := sketching.NewAccumulator(vars, sketching.FromFunctions(neighbours{spoil: func([]float64, float64) []float64 { return nil }}))
	wantError(t, err, tensor.ErrShape, "site 2")
}

func TestBadCoresAreErrorsNamingTheSite(t *testing.T) {
	type dense = *tensor.Dense[float64]
	own := errors.New("the user's own error")
	for _, test := range []struct {
		sentinel error
		spoil    func(dense) (tensor.Tensor[float64], error)
	}{
		{own, func(dense) (tensor.Tensor[float64], error) { return nil, own }},
		{sketching.ErrSketch, func(dense) (tensor.Tensor[float64], error) { return dense(nil), nil }},
		{tensor.ErrShape, func(core dense) (tensor.Tensor[float64], error) { return core.Slice("far", 0, 1) }},
		{tensor.ErrShape, func(core dense) (tensor.Tensor[float64], error) { return core.Slice("site", 0, 1) }},
		{tensor.ErrShape, func(core dense) (tensor.Tensor[float64], error) { return core.Index("near", 0) }},
		{tensor.ErrNotFinite, func(core dense) (tensor.Tensor[float64], error) { core.Set(math.NaN(), 1, 0, 1); return core, nil }},
	} {
		_, err := sketching.NewAccumulator(sampling.Indexed(5, 2), sketching.FromCores(neighbours{spoilCore: test.spoil}))
		wantError(t, err, test.sentinel, "left sketch at site 2 (x3)")
	}
}

func everySketch() []sketching.Sketch {
	return []sketching.Sketch{
		sketching.Markov{}, sketching.Markov{Left: 3, Right: 2}, sketching.Cluster{}, sketching.RandomTrain{Size: 7, Seed: 3},
		sketching.Gaussian{Size: 5, Width: 3}, sketching.Gaussian{Size: 1, Width: 1},
		sketching.Concat(sketching.Markov{}, sketching.RandomTrain{Size: 3}), sketching.Concat(sketching.Gaussian{Size: 2}, sketching.Cluster{Degree: 1}),
		sketching.Pair(sketching.Cluster{}, sketching.Gaussian{Size: 3}), sketching.FromCores(neighbours{gain: 0.5}), sketching.FromFunctions(neighbours{}),
	}
}
