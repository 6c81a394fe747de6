package sketching_test

import (
	"archive/zip"
	"bytes"
	"errors"
	"flag"
	"io"
	"io/fs"
	"math"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sketching"
)

func decode(data []byte) (*sketching.Accumulator, error) {
	var part sketching.Accumulator
	return &part, part.UnmarshalBinary(data)
}

// repack rewrites the members of an archive, with valid CRCs. Nil drops one.
func repack(data []byte, change func(name string, contents []byte) []byte) []byte {
	var result bytes.Buffer
	archive := zip.NewWriter(&result)
	for _, file := range must(zip.NewReader(bytes.NewReader(data), int64(len(data)))).File {
		if contents := change(file.Name, must(io.ReadAll(must(file.Open())))); contents != nil {
			must(must(archive.Create(file.Name)).Write(contents))
		}
	}
	return must(&result, archive.Close()).Bytes()
}

func TestPartsRoundTrip(t *testing.T) {
	order := []int{3, 1, 0, 4, 2}
	for _, path := range paths() {
		block := weighRows(randomRows(seeded(1), path.vars, 200))
		block.Values[3] = math.NaN()
		for _, rows := range []int{0, 120} {
			file := filepath.Join(t.TempDir(), "part.npz")
			saved := accumulate(path.vars, path.sketch, block.Slice(0, rows), order...)
			loaded := must(sketching.Load(must(file, saved.Save(file))))
			if !slices.Equal(loaded.Order(), order) || !reflect.DeepEqual(loaded.Variables(), path.vars) || loaded.Rows() != int64(rows) ||
				!bytes.Equal(sketching.Marshal(loaded.Sketch()), sketching.Marshal(path.sketch)) {
				t.Errorf("%s: loaded %d rows of %v in the order %v", path.name, loaded.Rows(), loaded.Variables(), loaded.Order())
			}
			if !bytes.Equal(must(loaded.MarshalBinary()), must(saved.MarshalBinary())) {
				t.Errorf("%s: the part changed on its way through a file", path.name)
			}
			got, want := must(must(loaded, loaded.Add(block.Slice(rows, 200))).Moments()), momentsOf(path.vars, path.sketch, block, order...)
			wantSameMoments(t, got, want, 1e-13)
			wantClose(t, "noise", got.Noise(1).Data(), want.Noise(1).Data(), 1e-11)
		}
	}
	_, err := sketching.Load(filepath.Join(t.TempDir(), "absent.npz"))
	wantError(t, err, fs.ErrNotExist)
}

func TestPartsOfUsersSketchesAndBases(t *testing.T) {
	for _, path := range []path{
		{"cores", mixedVariables(), sketching.FromCores(neighbours{})},
		{"functions", mixedVariables(), sketching.Concat(sketching.Markov{}, sketching.FromFunctions(&neighbours{}))},
		{"basis", variables(2, sines{3, 1}), nil},
	} {
		block := randomRows(seeded(1), path.vars, 60)
		shard := func(from, to int) *sketching.Accumulator {
			return must(decode(must(accumulate(path.vars, path.sketch, block.Slice(from, to)).MarshalBinary())))
		}
		merged := shard(0, 10)
		must(merged, merged.Merge(shard(10, 45)))
		merged = must(decode(must(merged.MarshalBinary())))
		_, err := merged.Moments()
		wantError(t, err, sketching.ErrUnusable, "merge it")
		must(merged, merged.Merge(accumulate(path.vars, path.sketch, block.Slice(45, 50))))
		must(merged, merged.Add(block.Slice(50, 60)))
		wantSameMoments(t, must(merged.Moments()), momentsOf(path.vars, path.sketch, block), 1e-13)
	}
}

func TestPartsThatDoNotBelongTogether(t *testing.T) {
	empty := func(vars []sampling.Variable, sketch sketching.Sketch, order ...int) *sketching.Accumulator {
		return must(decode(must(must(sketching.NewAccumulator(vars, sketch, order...)).MarshalBinary())))
	}
	vars, many := sampling.Indexed(3, 2), sampling.Indexed(1, 500)
	changed := []sampling.Variable{{Name: "x1", Levels: slices.Clone(many[0].Levels)}}
	changed[0].Levels[300] = "odd one"
	for _, test := range []struct {
		first, second *sketching.Accumulator
		reason        string
	}{
		{empty(vars, nil), empty(vars[:2], nil), "3 variables and the other 2"},
		{empty(vars, nil), empty(variables(2, 3, 2), nil), `column 2 is {"name":"x2"`},
		{empty(many, nil), empty(changed, nil), "odd one"},
		{empty(variables(basis.Fourier{N: 3, High: 1}), nil), empty(variables(basis.Fourier{N: 3, High: 2}), nil), "[0,2]"},
		{empty(vars, nil), empty(vars, nil, 0, 2, 1), "site 1 is column 2 in one and 3"},
		{empty(vars, nil), empty(vars, sketching.Markov{Right: 2}), `"right":2`},
		{empty(vars, sketching.Gaussian{}), empty(vars, sketching.Gaussian{Seed: math.MaxUint64}), `"seed":18446744073709551615`},
		{empty(vars, sketching.FromCores(neighbours{})), empty(vars, sketching.FromCores(neighbours{gain: 1e-6})), "different values at site 0"},
		{empty(vars, sketching.FromFunctions(neighbours{})), empty(vars, sketching.FromFunctions(neighbours{gain: 1e-6})), "different values"},
		{empty(variables(sines{3, 1}), nil), empty(variables(sines{3, 2}), nil), "different values"},
	} {
		err := test.first.Merge(test.second)
		if wantError(t, err, sketching.ErrMismatch, test.reason); len(err.Error()) > 500 {
			t.Errorf("the message has %d bytes", len(err.Error()))
		}
	}
	wantError(t, empty(vars, nil).Merge(nil), sketching.ErrUnusable)
}

func TestDamagedPartsAreRefused(t *testing.T) {
	vars := sampling.Indexed(3, 2)
	whole := accumulate(vars, nil, randomRows(seeded(1), vars, 40))
	data := must(whole.MarshalBinary())
	for place := 0; place < len(data); place += 7 {
		_, err := decode(data[:place])
		wantError(t, err, sketching.ErrFormat)
		// Some bytes of a zip file, such as dates, do not matter.
		flipped := slices.Clone(data)
		flipped[place] ^= 0x10
		if part, err := decode(flipped); err == nil && !bytes.Equal(must(part.MarshalBinary()), data) {
			t.Fatalf("a change to byte %d went unnoticed", place)
		}
	}
	for _, test := range [][3]string{
		{`"version":1`, `"version":2`, "version 2"},
		{`"version":1`, `"version":3`, "use a newer one"},
		{`"tensorail-part"`, `"tensorail"`, "a model"},
		{`"tensorail-part"`, `"other"`, `"other"`},
		{`"rows":40`, `"rows":41`, "checksum"},
		{`"x2"`, `"y2"`, "checksum"},
		{`"filled":[0]`, `"filled":[9]`, "contradicts"},
		{`"cells":`, `"cells":1`, "sums_0 does not hold"},
		{`"order":[`, `"order":{`, "meta.json"},
		{"\x44\x40", "\x44\x41", "checksum"}, // a sum of 40
	} {
		_, err := decode(repack(data, func(_ string, contents []byte) []byte {
			return bytes.Replace(contents, []byte(test[0]), []byte(test[1]), 1)
		}))
		wantError(t, err, sketching.ErrFormat, test[2])
	}
	for _, dropped := range []string{"meta.json", "sums_0.npy"} {
		_, err := decode(repack(data, func(name string, contents []byte) []byte {
			return map[bool][]byte{false: contents}[name == dropped]
		}))
		wantError(t, err, sketching.ErrFormat, "no member")
	}
	if whole.UnmarshalBinary(nil) == nil || whole.Rows() != 40 {
		t.Errorf("a failed UnmarshalBinary left %d rows", whole.Rows())
	}
}

func TestSketchesRoundTripThroughJSON(t *testing.T) {
	for _, sketch := range everySketch() {
		data := sketching.Marshal(sketch)
		back, err := sketching.Unmarshal(data)
		if bytes.Contains(data, []byte("neighbours")) {
			wantError(t, err, sketching.ErrSketch, "sketching_test.neighbours")
			continue
		}
		_, was := sketch.(sketching.Recursive)
		if _, is := must(back, err).(sketching.Recursive); is != was || !bytes.Equal(sketching.Marshal(back), data) {
			t.Errorf("%s came back as %s", data, sketching.Marshal(back))
		}
	}
	for _, data := range []string{``, `null`, `{"kind":"new"}`, `{"kind":"markov","order":2}`, `{"kind":"pair","parts":[{"kind":"gaussian"},{"kind":"markov"}]}`} {
		_, err := sketching.Unmarshal([]byte(data))
		wantError(t, err, sketching.ErrSketch)
	}
}

var update = flag.Bool("update", false, "write the parts in testdata that are missing")

// Parts of every version must always load, and agree with today's sketches, random
// numbers and hashes.
func TestVersion1PartsStayReadable(t *testing.T) {
	wantStoredParts(t, "-v1.npz", []path{
		{"counted", sampling.Indexed(5, 2), sketching.Markov{}},
		{"mixed", variables(2, basis.Fourier{N: 3, Low: 0, High: 1}, 2, basis.Spline{N: 3, Low: 0, High: 1}, 3),
			sketching.Concat(sketching.Cluster{Width: 2, Degree: 1}, sketching.RandomTrain{Size: 2, Seed: 1}, sketching.Gaussian{Size: 1, Seed: 2})},
	})
}

func TestVersion2PartsStayReadable(t *testing.T) {
	star := sketching.Tree{Edges: [][2]string{{"x1", "x2"}, {"x1", "x3"}, {"x1", "x4"}, {"x1", "x5"}}}
	mixed := sampling.Indexed(5, 2)
	mixed[1] = sampling.Variable{Name: "x2", Basis: basis.Fourier{N: 3, Low: 0, High: 1}}
	shrinkage := sketching.Shrinkage{Tau: 0.05, Floor: 0.01}
	wantStoredParts(t, "-v2.npz", []path{
		{"star", sampling.Indexed(5, 2), sketching.OnTree(star, nil)},
		{"shrunk-grid", mixed, sketching.WithShrinkage(sketching.OnTree(sketching.Tree{Grid: []int{-1}}, nil), shrinkage)},
		{"shrunk-chain", mixed, sketching.WithShrinkage(sketching.Gaussian{Size: 2, Seed: 2}, shrinkage)},
	})
}

func wantStoredParts(t *testing.T, suffix string, paths []path) {
	for _, path := range paths {
		block := &sampling.Block{Rows: 12, Cols: 5}
		for cell := range 60 {
			if value := float64(cell * cell % 17); path.vars[cell%5].IsCategorical() {
				block.Values = append(block.Values, math.Mod(value, 2))
			} else {
				block.Values = append(block.Values, value/16)
			}
		}
		block.Weights = slices.Repeat([]float64{1, 0.25, 3}, 4)
		file, fresh := filepath.Join("testdata", path.name+suffix), accumulate(path.vars, path.sketch, block, 1, 0, 2, 3, 4)
		stored, err := sketching.Load(file)
		if errors.Is(err, fs.ErrNotExist) && *update {
			stored, err = fresh, fresh.Save(file)
		}
		got, want := must(must(stored, err).Moments()), must(fresh.Moments())
		wantSameMoments(t, got, want, 1e-13)
		wantClose(t, "noise", got.Noise(2).Data(), want.Noise(2).Data(), 1e-12)
		if shrinkage, ok := want.Shrinkage(); ok {
			kept, _ := got.Shrinkage()
			gotGram, _, gotErr := got.Grams(2)
			wantGram, _, wantErr := want.Grams(2)
			if err := errors.Join(gotErr, wantErr); err != nil || kept != shrinkage || !mat.EqualApprox(gotGram.Products, wantGram.Products, 1e-13) {
				t.Errorf("%s: the shrinkage is %v, or the Gram matrix differs: %v", path.name, kept, err)
			}
		}
		must(fresh, fresh.Merge(stored))
	}
}
