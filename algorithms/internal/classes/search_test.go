package classes

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tensorail/tensorail/algorithms/internal/pool"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// twins draws binary rows whose columns all lean to a hidden coin, except that each of
// the second half mostly copies its twin in the first.
func twins(count, columns int) *pool.Pool {
	rng, rows, cells := rand.New(rand.NewPCG(1, 1)), must(pool.New(sampling.Indexed(columns, 2))), make([]float64, columns)
	for range count {
		coin := float64(rng.IntN(2))
		for column := range cells {
			switch {
			case column >= columns/2 && rng.IntN(3) == 0:
				cells[column] = cells[column-columns/2]
			case rng.IntN(2) == 0:
				cells[column] = coin
			default:
				cells[column] = float64(rng.IntN(2))
			}
		}
		rows.Append(cells, 1)
	}
	return rows
}

func TestTreeJoinsWhatTheClassesLeave(t *testing.T) {
	const columns = 140 // more than two blocks of the search for the tree
	rows := twins(1500, columns)
	model := must(Search(t.Context(), rows, nil, rows.All(), nil, Options{Classes: 2, Fits: 1, Shape: Tree, Context: 1}, rand.New(rand.NewPCG(2, 2))))
	parents := model.Plan().Fits[0].Parents
	for column := range columns / 2 {
		if twin := column + columns/2; parents[column] != twin && parents[twin] != column {
			t.Errorf("columns %d and %d are not joined", column, twin)
		}
	}
}

func TestLimitsHold(t *testing.T) {
	rows := twins(1000, 16)
	search := func(options Options) (*Model, error) {
		return Search(t.Context(), rows, nil, rows.All()[:800], rows.All()[800:], options, rand.New(rand.NewPCG(2, 2)))
	}
	for _, limit := range []int{1, 6, 64} {
		train, err := must(must(search(Options{MaxRank: limit})).Density(t.Context())).ToTrain(limit)
		if err != nil || limit > 1 && slices.Max(train.Train().Ranks()) == 1 {
			t.Errorf("under the rank %d: error %v, or independent columns", limit, err)
		}
	}
	if got := must(must(search(Options{MaxParameters: 100})).Density(t.Context())).Parameters(); got > 100 || got <= 33 {
		t.Errorf("%d parameters under a limit of 100", got)
	}
	if _, err := search(Options{Classes: 8, MaxRank: 4}); !errors.Is(err, tensor.ErrTooLarge) {
		t.Errorf("8 classes under the rank 4: %v", err)
	}
}

func TestResampleFollowsTheWeights(t *testing.T) {
	if got, want := resample([]float64{2, 1, 3, 1}, rand.New(rand.NewPCG(1, 1))), []int{0, 0, 1, 2, 2, 2, 3}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestRefinedClassesGainAndCountOtherRowsAlike(t *testing.T) {
	// The classes overlap in their marginals, which are all that a pilot sees. In one, each
	// column mostly repeats the last.
	rng, rows, cells := rand.New(rand.NewPCG(1, 1)), must(pool.New(sampling.Indexed(16, 2))), make([]float64, 16)
	for range 3000 {
		sticky := rng.IntN(2)
		for column := range cells {
			if cells[column] = float64((rng.IntN(4) + 2*sticky) / 3); sticky == 1 && column > 0 && rng.IntN(4) > 0 {
				cells[column] = cells[column-1]
			}
		}
		rows.Append(cells, 1)
	}
	train, valid, fresh := rows.All()[:1500], rows.All()[1500:2000], rows.Samples(rows.All()[2000:])
	model := must(Search(t.Context(), rows, nil, train, valid, Options{Classes: 2, Fits: 1, Shape: Chain, Context: 1}, rng))
	score := func() float64 {
		return must(must(model.Density(t.Context())).Score(t.Context(), fresh)).MeanLogLikelihood
	}
	counted := score()
	must(0, model.Refine(t.Context()))
	if refined := score(); !(refined > counted+0.1) {
		t.Errorf("%s score %v, and before EM %v", model.Name(), refined, counted)
	}
	// A stream of the training rows is one more step of EM, whatever the unit of their weights.
	stepped := must(model.search.density(t.Context(), must(model.search.stepOfEM(t.Context(), model.best)), model.best.smoothing))
	for _, row := range train {
		rows.Weights[row] = 0.5
	}
	must(0, model.Stream(t.Context(), rows.Samples(train), 0.5, func(int64) {}))
	if got, want := score(), must(stepped.Score(t.Context(), fresh)).MeanLogLikelihood; math.Abs(got-want) > 1e-9 {
		t.Errorf("the streamed model scores %v, want %v", got, want)
	}
}
