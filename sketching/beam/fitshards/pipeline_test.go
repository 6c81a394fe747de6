package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/runners/prism"

	"github.com/tensorail/tensorail/algorithms"
	"github.com/tensorail/tensorail/algorithms/models"
	"github.com/tensorail/tensorail/internal/atomicfile"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sampling/table"
	"github.com/tensorail/tensorail/sketching"
	"github.com/tensorail/tensorail/tt"
)

func TestMain(m *testing.M) {
	beam.Init()
	os.Exit(m.Run())
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// shardedFit fits the rows in one pass, and writes the model and uneven shards of
// the rows, one of them empty, into a new folder.
func shardedFit(t *testing.T, rows *sampling.Set, estimator algorithms.Estimator) (folder string, whole *sampling.Density) {
	if os.Getenv("TENSORAIL_PRISM") == "" {
		t.Skip("Prism listens on every network interface; set TENSORAIL_PRISM=1, or run .ci/run beam, which isolates it")
	}
	folder, whole = t.TempDir(), must(estimator.Fit(t.Context(), rows)).Density
	err := whole.Save(filepath.Join(folder, "like.npz"))
	cuts := []int{0, 1, 1, 700, 5000, int(rows.Len())}
	for i, end := range cuts[1:] {
		err = errors.Join(err, atomicfile.Write(filepath.Join(folder, fmt.Sprint(i, ".csv")), func(w io.Writer) error {
			writer := must(table.NewWriter(w, rows.Variables()))
			return errors.Join(writer.Write(rows.Block().Slice(cuts[i], end)), writer.Close())
		}))
	}
	if err != nil {
		t.Fatal(err)
	}
	return folder, whole
}

func runOnPrism(t *testing.T, folder string) error {
	pipeline := must(newPipeline(filepath.Join(folder, "like.npz"), filepath.Join(folder, "*.csv"), filepath.Join(folder, "model.npz"), 0))
	_, err := prism.Execute(t.Context(), pipeline)
	return err
}

func TestPrismMatchesTheSinglePass(t *testing.T) {
	for name, c := range map[string]struct {
		model     *models.Model
		estimator algorithms.Estimator
	}{
		"categorical": {must(models.Ising(6, []float64{-1, 0, 1}, 0.3)), algorithms.TTRS{Sketch: sketching.Markov{Order: 2}}},
		"continuous":  {must(models.ContinuousGinzburgLandau(4)), algorithms.TTS{Sketch: sketching.Gaussian{Width: 1}}},
	} {
		folder, whole := shardedFit(t, must(c.model.Sample(20_000, nil)), c.estimator)
		if err := runOnPrism(t, folder); err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		merged := must(sampling.Load(filepath.Join(folder, "model.npz")))
		rows := must(algorithms.DiagnosticsOf(merged)).Rows
		if distance := must(tt.RelativeDistance(merged.Train(), whole.Train())); !(distance < 1e-9) || rows != 20_000 {
			t.Errorf("%s: off by %g, from %d rows", name, distance, rows)
		}
	}
}

func TestPrismMatchesTheClassSketch(t *testing.T) {
	rows := must(must(models.ContinuousGinzburgLandau(4)).Sample(6000, nil))
	folder, whole := shardedFit(t, rows, algorithms.Classes{Classes: 5, Fits: 2, Context: 1})
	if err := runOnPrism(t, folder); err != nil {
		t.Fatal(err)
	}
	merged := must(sampling.Load(filepath.Join(folder, "model.npz")))
	for row := range 20 {
		cells := rows.Block().Row(nil, row)
		if got, want := merged.LogProb(cells), whole.LogProb(cells); !(math.Abs(got-want) < 1e-9) {
			t.Errorf("row %d scores %v, want %v", row+1, got, want)
		}
	}
}

func TestPrismCarriesTheTreeAndTheShrinkage(t *testing.T) {
	rows := must(must(models.TreeIsing(7, 4, 0.5)).Sample(6000, nil))
	for name, estimator := range map[string]algorithms.Estimator{
		"tree":         algorithms.TTNS{},
		"shrunk tree":  algorithms.Shrunk{Estimator: algorithms.TTNS{Tree: sketching.Tree{Grid: []int{-1}}}},
		"shrunk chain": algorithms.Shrunk{Fixed: &sketching.Shrinkage{Tau: 0.1, Floor: 0.01}},
	} {
		folder, whole := shardedFit(t, rows, estimator)
		if err := runOnPrism(t, folder); err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		merged := must(sampling.Load(filepath.Join(folder, "model.npz")))
		got, want := must(merged.Score(t.Context(), rows)), must(whole.Score(t.Context(), rows))
		if gap := got.MeanLogLikelihood - want.MeanLogLikelihood; !(gap*gap < 1e-18) || merged.Parameters() != whole.Parameters() {
			t.Errorf("%s: the score is off by %g, with %d parameters for %d", name, gap, merged.Parameters(), whole.Parameters())
		}
	}
}

func TestABadShardIsNamed(t *testing.T) {
	folder, _ := shardedFit(t, must(must(models.ContinuousGinzburgLandau(2)).Sample(6000, nil)), algorithms.TTRS{})
	if err := os.WriteFile(filepath.Join(folder, "bad.csv"), []byte("x1,x2\n0.5,0.5\n0.5,99.5\n"), 0o666); err != nil {
		t.Fatal(err)
	}
	err := runOnPrism(t, folder)
	if _, absent := os.Stat(filepath.Join(folder, "model.npz")); absent == nil || !strings.Contains(fmt.Sprint(err), "bad.csv: row 2") {
		t.Errorf("got %v", err)
	}
}
