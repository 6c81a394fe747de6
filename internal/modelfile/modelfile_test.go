package modelfile

import (
	"archive/zip"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tensor/npy"
)

func must[V any](value V, err error) V {
	if err != nil {
		panic(err)
	}
	return value
}

// filled returns a tensor of that shape holding first, first+1, ...
func filled[T tensor.Scalar](first T, shape ...int) *tensor.Dense[T] {
	axes := make([]tensor.Axis, len(shape))
	for i, size := range shape {
		axes[i] = tensor.Dim(fmt.Sprint("a", i), size)
	}
	return must(tensor.FromFunc(func([]int) T { first++; return first - 1 }, axes...))
}

func array[T tensor.Scalar](first T, shape ...int) string {
	var content strings.Builder
	must(0, npy.Write(&content, filled(first, shape...)))
	return content.String()
}

// zipped deflates members, given as name, content, name, content.
func zipped(members ...string) []byte {
	var file bytes.Buffer
	archive := zip.NewWriter(&file)
	for member := range slices.Chunk(members, 2) {
		must(io.WriteString(must(archive.Create(member[0])), member[1]))
	}
	must(0, archive.Close())
	return file.Bytes()
}

const goodMeta = `{"format": "tensorail", "version": 1, "log_scale": 0.5}`

func written() []byte {
	var file bytes.Buffer
	cores := []*tensor.Dense[float64]{filled(1.0, 1, 3, 2), filled(7.0, 2, 2, 1)}
	must(0, Write(&file, cores, -1234.5678901234567, map[string]json.RawMessage{"variables": []byte(`["a"]`), "version": []byte("9"), "b": []byte("1")}))
	return file.Bytes()
}

func read[T tensor.Scalar](file []byte) ([]*tensor.Dense[T], float64, map[string]json.RawMessage, error) {
	return Read[T](bytes.NewReader(file), int64(len(file)))
}

func wantError(t *testing.T, err, sentinel error, mentions string) {
	t.Helper()
	if !errors.Is(err, sentinel) || !strings.Contains(err.Error(), mentions) {
		t.Errorf("got error %v, want %q mentioning %q", err, sentinel, mentions)
	}
}

func TestRoundTrip(t *testing.T) {
	if first := written(); !bytes.Equal(first, written()) {
		t.Error("the same model gave different bytes")
	}
	cores, logScale, meta, err := read[complex64](written())
	if err != nil {
		t.Fatal(err)
	}
	if len(cores) != 2 || !slices.Equal(cores[0].Shape(), []int{1, 3, 2}) || !slices.Equal(cores[1].Data(), []complex64{7, 8, 9, 10}) {
		t.Errorf("cores %v", cores)
	}
	if want := map[string]json.RawMessage{"variables": []byte(`["a"]`), "b": []byte("1")}; logScale != -1234.5678901234567 || !reflect.DeepEqual(meta, want) {
		t.Errorf("log scale %v and metadata %s", logScale, meta)
	}
}

func TestMembersInAnyOrderAndOthersIgnored(t *testing.T) {
	cores, _, _, err := read[float64](zipped("core_1.npy", array(2.0, 1, 1, 1), "core_notes.txt", "", "meta.json", goodMeta, "core_0.npy", array(float32(5), 1, 1, 1)))
	if err != nil || len(cores) != 2 || cores[0].At(0, 0, 0) != 5 {
		t.Errorf("got %v, %v", cores, err)
	}
}

// promising returns an archive whose only member claims to expand to size bytes.
func promising(size uint64) []byte {
	var file bytes.Buffer
	archive := zip.NewWriter(&file)
	must(archive.CreateRaw(&zip.FileHeader{Name: "core_0.npy", Method: zip.Deflate, UncompressedSize64: size}))
	must(0, archive.Close())
	return file.Bytes()
}

type badFile struct {
	file     []byte
	sentinel error
	mentions string
}

func badFiles() []badFile {
	one := array(1.0, 1, 2, 1)
	withMeta := func(from, to string) []byte {
		return zipped("meta.json", strings.Replace(goodMeta, from, to, 1), "core_0.npy", one)
	}
	withCores := func(members ...string) []byte { return zipped(append(members, "meta.json", goodMeta)...) }
	return []badFile{
		{nil, ErrFormat, ""},
		{[]byte("a,b\n1,2\n"), ErrFormat, ""},
		{[]byte(one), ErrFormat, ""},
		{zipped("core_0.npy", one), ErrFormat, "not a tensorail model"},
		{withMeta("tensorail", "other"), ErrFormat, `format is "other"`},
		{withMeta(goodMeta, "[1]"), ErrFormat, "JSON object"},
		{withMeta(goodMeta, "null"), ErrFormat, `"format" is missing`},
		{withMeta("1,", "2,"), npy.ErrUnsupported, "version 2"},
		{withMeta("1,", "0,"), ErrFormat, "version 0"},
		{withMeta("1,", "1.5,"), ErrFormat, `"version"`},
		{withMeta("0.5", "1e999"), ErrFormat, "log_scale"},
		{withMeta("0.5", "null"), ErrFormat, "log_scale"},
		{withMeta("0.5", "NaN"), ErrFormat, "meta.json"},
		{withCores(), ErrFormat, "core_0 is missing"},
		{withCores("core_0.npy", one, "core_2.npy", one), ErrFormat, "core_1 is missing"},
		{withCores("core_0.npy", one, "core_0.npy", one), ErrFormat, "core_"},
		{withCores("core_0.npy", one[:len(one)-1]), ErrFormat, "core_0"},
		{withCores("core_0.npy", array(1.0, 1, 2)), tensor.ErrShape, "[1 2]"},
		{withCores("core_0.npy", array(1.0, 1, 0, 1)), tensor.ErrShape, "[1 0 1]"},
		{withCores("core_0.npy", array(1.0, 2, 2, 1)), tensor.ErrShape, "left rank is 2, want 1"},
		{withCores("core_0.npy", array(1.0, 1, 2, 3)), tensor.ErrShape, "last core"},
		{withCores("core_0.npy", array(1.0, 1, 2, 3), "core_1.npy", one), ErrFormat, "core_1"},
		{withCores("core_0.npy", array(math.NaN(), 1, 2, 1)), tensor.ErrNotFinite, "core_0"},
		{withCores("core_0.npy", array(1i, 1, 2, 1)), npy.ErrConversion, "core_0"},
		{withCores("core_0.npy", strings.Replace(one, "<f8'", "|O' ", 1)), npy.ErrUnsupported, "core_0"},
		{promising(MaxBytes + 1), tensor.ErrTooLarge, "limit"},
	}
}

func TestBadFiles(t *testing.T) {
	for _, bad := range badFiles() {
		_, _, _, err := read[float64](bad.file)
		wantError(t, err, bad.sentinel, bad.mentions)
	}
	wantError(t, second(readAtMost(strings.NewReader("12345"), 4)), tensor.ErrTooLarge, "4 B")
}

func second[V any](_ V, err error) error { return err }

func TestDamageNeverPassesUnnoticed(t *testing.T) {
	file := written()
	wantCores, wantScale, _, _ := read[float64](file)
	for at := range file {
		_, _, _, err := read[float64](file[:at])
		wantError(t, err, ErrFormat, "")
		damaged := slices.Clone(file)
		damaged[at] ^= 0x10
		if cores, logScale, _, err := read[float64](damaged); err == nil && (logScale != wantScale || !reflect.DeepEqual(cores, wantCores)) {
			t.Errorf("a change to byte %d gave another model", at)
		}
	}
}

// With bonds of rank 1 the other cores still fit together when one has vanished.
func TestNoFlippedBitDropsACore(t *testing.T) {
	var file bytes.Buffer
	must(0, Write(&file, []*tensor.Dense[float64]{filled(1.0, 1, 2, 1), filled(3.0, 1, 3, 1), filled(6.0, 1, 4, 1)}, 0, nil))
	want, _, _, _ := read[float64](file.Bytes())
	for bit := range 8 * file.Len() {
		damaged := slices.Clone(file.Bytes())
		damaged[bit/8] ^= 1 << (bit % 8)
		if cores, _, _, err := read[float64](damaged); err == nil && !reflect.DeepEqual(cores, want) {
			t.Errorf("a change to bit %d of byte %d gave %d cores", bit%8, bit/8, len(cores))
		}
	}
}

func TestWriteRefusesWhatReadWould(t *testing.T) {
	write := func(logScale float64, cores ...*tensor.Dense[float64]) error {
		return Write(io.Discard, cores, logScale, nil)
	}
	wantError(t, write(0), tensor.ErrShape, "at least one core")
	wantError(t, write(math.Inf(1), filled(1.0, 1, 1, 1)), tensor.ErrNotFinite, "log_scale")
	wantError(t, write(0, filled(1.0, 1, 1, 2), filled(1.0, 1, 1, 1)), tensor.ErrShape, "core_1")
	wantError(t, write(0, filled(math.Inf(1), 1, 1, 1)), tensor.ErrNotFinite, "core_0")
}

func TestLoadNamesThePath(t *testing.T) {
	path := filepath.Join(t.TempDir(), "model.npz")
	count := func(r io.ReaderAt, size int64) (int, error) {
		cores, _, _, err := Read[float64](r, size)
		return len(cores), err
	}
	wantError(t, second(Load(path, count)), fs.ErrNotExist, path)
	must(0, os.WriteFile(path, []byte("text"), 0o666))
	wantError(t, second(Load(path, count)), ErrFormat, path)
	must(0, os.WriteFile(path, written(), 0o666))
	if sites, err := Load(path, count); sites != 2 || err != nil {
		t.Errorf("got %d cores, %v", sites, err)
	}
}

// checkRead requires that a file which can be read can be written and read again.
func checkRead(t *testing.T, file []byte) {
	cores, logScale, meta, err := read[float64](file)
	if err != nil {
		return
	}
	var again bytes.Buffer
	if err := Write(&again, cores, logScale, meta); err != nil {
		t.Fatal(err)
	}
	if same, sameScale, _, err := read[float64](again.Bytes()); err != nil || sameScale != logScale || !reflect.DeepEqual(same, cores) {
		t.Fatalf("the model changed on its way through a file: %v", err)
	}
}

func FuzzRead(f *testing.F) {
	f.Add(written())
	for _, bad := range badFiles() {
		f.Add(bad.file)
	}
	f.Fuzz(checkRead)
}

// FuzzMembers gets past the checksums, which stop most changes to a whole file.
func FuzzMembers(f *testing.F) {
	f.Add(goodMeta, array(1.0, 1, 2, 2), "core_1.npy", array(float32(1), 2, 1, 1))
	f.Fuzz(func(t *testing.T, meta, first, name, content string) {
		if len(name) < 100 && !strings.HasSuffix(name, "/") {
			checkRead(t, zipped("meta.json", meta, "core_0.npy", first, name, content))
		}
	})
}

func TestCoresWithManyZerosAreDeflated(t *testing.T) {
	dense, sparse := filled(1.0, 1, 100, 40), filled(1.0, 40, 100, 1)
	clear(sparse.Data()[1000:])
	var file bytes.Buffer
	must(0, Write(&file, []*tensor.Dense[float64]{dense, sparse}, 0, nil))
	reader := bytes.NewReader(file.Bytes())
	if members := must(zip.NewReader(reader, reader.Size())).File; members[1].Method != zip.Store || members[2].CompressedSize64 > 8*1000 {
		t.Errorf("the cores take %d and %d bytes", members[1].CompressedSize64, members[2].CompressedSize64)
	}
	if cores, _, _, err := Read[float64](reader, reader.Size()); err != nil || !slices.Equal(cores[1].Data(), sparse.Data()) {
		t.Errorf("the core changed, or error %v", err)
	}
}
