package project

import (
	"bytes"
	"math"
	"math/cmplx"
	"os"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tensorail/tensorail/algorithms"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sketching"
	"github.com/tensorail/tensorail/tensor/npy"
	"github.com/tensorail/tensorail/tt"
)

// These files are never rewritten. Their values were computed with NumPy from the
// description in docs/formats.md. Package sketching keeps the parts.

func TestModelsOfVersion1Open(t *testing.T) {
	for _, c := range []struct {
		file, names      string
		row              []float64
		logProb, logMass float64
	}{
		{"v1-mixed.npz", "mass sex age height pace", []float64{0.7, 1, 41, 1.6, 0.3}, -7.746622801756971, -692.8706602080023},
		{"v1-given.npz", "mass sex age height pace", []float64{0.7, 1, 41, 1.6, 0.3}, -6.105207637642076, -694.5120753721171},
		{"v1-fitted.npz", "age20 age25 age30", []float64{1, 0, 1}, -1.2039728043259357, 0},
	} {
		density := must(sampling.Load("testdata/" + c.file))
		var names string
		for _, variable := range density.Variables() {
			names += " " + variable.Name
		}
		logMass, _ := density.LogMass()
		if logProb := density.LogProb(c.row); !(math.Abs(logProb-c.logProb) < 1e-10 && math.Abs(logMass-c.logMass) < 1e-10) || names[1:] != c.names {
			t.Errorf("%s: log-probability %.15g and log-mass %.15g over%s", c.file, logProb, logMass, names)
		}
	}
}

func TestDiagnosticsOfVersion1Open(t *testing.T) {
	density := must(sampling.Load("testdata/v1-fitted.npz"))
	got := must(algorithms.DiagnosticsOf(density))
	if got.Method != "ttrs" || got.Rows != 200 || got.Bonds[1].Condition != 2.7876480555091367 || got.Bonds[0].Supported != 2 {
		t.Errorf("%+v", got)
	}
	like := must(algorithms.AccumulatorLike(density))
	if sketch := like.Sketch(); sketch != (sketching.Markov{Order: 1}) || !slices.Equal(like.Variables()[2].Levels, []string{"clerk", "manager"}) {
		t.Errorf("the sketch %+v over %v", sketch, like.Variables())
	}
}

// NumPy wrote these: "written" by the programs in docs/formats.md, and "resaved" by
// savez(name, **load(old)).
func TestFilesSavedByNumPyOpen(t *testing.T) {
	for file, c := range map[string]struct {
		row  []float64
		prob float64
	}{"numpy-written.npz": {[]float64{1, 1}, 0.3 * 0.8}, "numpy-resaved.npz": {[]float64{1, 0, 1}, 0.3},
		"v2-numpy-written.npz": {[]float64{1, 1}, 0.5*0.2*0.2 + 0.5*0.8*0.8}} {
		if got := math.Exp(must(sampling.Load("testdata/" + file)).LogProb(c.row)); !(math.Abs(got-c.prob) < 1e-12) {
			t.Errorf("%s: probability %v, want %v", file, got, c.prob)
		}
	}
	if rows := must(sketching.Load("testdata/numpy-resaved-part.npz")).Rows(); rows != 12 {
		t.Errorf("the part has %d rows", rows)
	}
}

func TestTrainsOfVersion1Open(t *testing.T) {
	if got := must(tt.Load[float64]("testdata/v1-train.npz")).At(1, 2, 0); !(math.Abs(got-0.19248864932203458) < 1e-14) {
		t.Errorf("float64: got %v", got)
	}
	if got := must(tt.Load[complex128]("testdata/v1-complex.npz")).At(1, 2, 0); !(cmplx.Abs(got-(0.1392402626516378-0.17231012788430966i)) < 1e-14) {
		t.Errorf("complex64: got %v", got)
	}
}

// The array "einsum" of v2-einsum.npz is what numpy.einsum makes of its terms. They
// have a loop, diagonals, an array that is used twice, a number, and arrays of other
// types and orders. v2-saved.npz is that model as Density.Save writes it.
func TestModelsOfVersion2EqualEinsum(t *testing.T) {
	file := must(os.ReadFile("testdata/v2-einsum.npz"))
	archive := must(npy.NewArchive(bytes.NewReader(file), int64(len(file)), 1<<20))
	want := must(npy.ReadMember[float64](archive, "einsum")).Data()
	for _, name := range []string{"v2-einsum.npz", "v2-saved.npz"} {
		density := must(sampling.Load("testdata/" + name))
		logMass, sign := density.LogMass()
		got := must(density.Probabilities("a", "b", "c", "d")).Data()
		if floats.Scale(sign*math.Exp(logMass), got); !floats.EqualApprox(got, want, 1e-13) {
			t.Errorf("%s holds %v, want %v", name, got, want)
		}
	}
}

// Both have an amount in steps of 0.5, with point masses at -9, 0 and 4.5. The values were
// computed with SciPy's B-splines.
func TestPointMassesOfVersion2Open(t *testing.T) {
	for file, want := range map[string][]float64{
		"v2-points-train.npz":   {-6.799686693218979, -7.631448520814044, -7.732802602236885, 0.376195014596427},
		"v2-points-network.npz": {-12.079929937654969, -8.543865820277496, -8.062669179669975, 0.529540537404159},
	} {
		density := must(sampling.Load("testdata/" + file))
		var got []float64
		for _, amount := range []float64{0, -9, 2.5} {
			got = append(got, density.LogProb([]float64{1, amount, 41}))
		}
		if got = append(got, must(density.Probability(sampling.Between("amount", 2, 6)))); !floats.EqualApprox(got, want, 1e-12) {
			t.Errorf("%s gives %v, want %v", file, got, want)
		}
	}
}

// The plans free, paid and missing have the probabilities 0.5, 0.3 and 0.2, and with them the
// day is missing at 0.8, 0 and 0.5. It lies from 1 to 11 January 2024, evenly but for the paid
// plan, under which its density rises from 0 to 0.2.
func TestDatesAndMissingStatesOfVersion2Open(t *testing.T) {
	density := must(sampling.Load("testdata/v2-dates-missing.npz"))
	for text, want := range map[string]float64{
		"plan=NA": 0.2, "day=NA": 0.5, "day=:": 0.5,
		"day=:05/01/2024": 0.2*0.45 + 0.3*0.45*0.45,
	} {
		if got := must(density.Probability(must(density.ParseEvidence(text)))); math.Abs(got-want) > 1e-12 {
			t.Errorf("%s has the probability %v, want %v", text, got, want)
		}
	}
	day := density.Variables()[1]
	if got := density.LogProb([]float64{0, day.MissingCell()}); math.Abs(got-math.Log(0.4)) > 1e-10 || day.Text(19724) != "02/01/2024" {
		t.Errorf("a free plan with no day scores %v, and the second day is %s", got, day.Text(19724))
	}
}
