package npy

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/tensorail/tensorail/tensor"
)

func must[V any](value V, err error) V {
	if err != nil {
		panic(err)
	}
	return value
}

func wantError(t *testing.T, err, sentinel error, text string) {
	t.Helper()
	if !errors.Is(err, sentinel) || !strings.Contains(err.Error(), text) {
		t.Errorf("got error %v, want %v with %q", err, sentinel, text)
	}
}

func openArchive(file []byte) (*Archive, error) {
	return NewArchive(bytes.NewReader(file), int64(len(file)), 1<<22)
}

func openRows(file []byte) (*Reader, error) {
	return NewReader(bytes.NewReader(file), int64(len(file)))
}

// withHeader returns a file with that dictionary as its header.
func withHeader(dictionary string, data ...byte) []byte {
	return append(append(binary.LittleEndian.AppendUint16([]byte(magic+"\x01\x00"), uint16(len(dictionary))), dictionary...), data...)
}

func dictionary(descr, shape string) string {
	return fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': %s}", descr, shape)
}

func encoded[E Element](values []E, shape ...int) []byte {
	var file bytes.Buffer
	writer := must(NewWriter[E](&file, shape...))
	if err := errors.Join(writer.Write(values), writer.Close()); err != nil {
		panic(err)
	}
	return file.Bytes()
}

// NumPy wrote the files in testdata. In numpy.npz, a zip64 archive, each member
// is a function of arange(24).reshape(2, 3, 4), under header versions 1 to 3.
func TestReadsEveryTypeThatNumPyWrote(t *testing.T) {
	archive := must(openArchive(must(os.ReadFile("testdata/numpy.npz"))))
	if len(archive.Names()) != 28 {
		t.Fatalf("members: %v", archive.Names())
	}
	for _, name := range archive.Names() {
		want := make([]complex128, 24)
		for i := range want {
			x := float64(i)
			want[i] = map[byte]complex128{
				'b': complex(float64(1-min(i%3, 1)), 0), 'i': complex(x-12, 0), 'u': complex(10*x, 0),
				'f': complex(x/4-3, 0), 'c': complex(x/4-3, x),
			}[name[0]]
		}
		got := must(ReadMember[complex128](archive, name, "a", "b", "c"))
		if !slices.Equal(got.Data(), want) || got.Axis(2) != tensor.Dim("c", 4) {
			t.Errorf("%s: got %v", name, got)
		}
		reader, second := must(openRows(must(archive.Bytes(name)))), make([]complex64, 12)
		if err := ReadRows(reader, second, 1); err != nil || !slices.EqualFunc(second, want[12:], func(a complex64, b complex128) bool { return complex128(a) == b }) {
			t.Errorf("%s: second row is %v, %v", name, second, err)
		}
	}
}

func TestOddArraysThatNumPyWrote(t *testing.T) {
	archive := must(openArchive(must(os.ReadFile("testdata/numpy_compressed.npz"))))
	if got := must(ReadMember[float32](archive, "scalar")); got.At() != 2.5 {
		t.Errorf("scalar is %v", got)
	}
	if got := must(ReadMember[float64](archive, "empty")); !slices.Equal(got.Axes(), []tensor.Axis{tensor.Dim("axis0", 0), tensor.Dim("axis1", 3)}) {
		t.Errorf("empty array is %v", got)
	}
	if got, want := fmt.Sprint(must(ReadMember[float64](archive, "halves")).Data()), fmt.Sprint(0x1p-24, 65504, math.Inf(-1), math.NaN()); got != "["+want+" -0]" {
		t.Errorf("halves are %v", got)
	}
	for name, text := range map[string]string{"objects": "pickled", "text": "<U1", "records": "records", "dates": "M8", "long": "f16"} {
		_, err := ReadMember[float64](archive, name)
		wantError(t, err, ErrUnsupported, text)
	}
	_, err := archive.Bytes("absent")
	wantError(t, err, fs.ErrNotExist, `"absent"`)
}

func TestWritesWhatNumPyWrites(t *testing.T) {
	values := make([]int16, 24)
	for i := range values {
		values[i] = int16(i - 12)
	}
	archive := must(openArchive(must(os.ReadFile("testdata/numpy.npz"))))
	ours, theirs := encoded(values, 2, 3, 4), must(archive.Bytes("i2_little_c"))
	// The versions differ, and with them the width of the length field.
	if !nativeBigEndian && (!bytes.Equal(ours[10:100], theirs[12:102]) || !bytes.Equal(ours[127:], theirs[127:])) {
		t.Errorf("got %q, want %q", ours, theirs)
	}
}

func TestSaveAndLoad(t *testing.T) {
	path := filepath.Join(t.TempDir(), "x.npy")
	view := must(must(tensor.FromSlice([]complex64{1, 2i, 3, 4, 5, 6}, tensor.Dim("i", 2), tensor.Dim("j", 3))).Permute("j", "i"))
	if err := Save(path, view); err != nil {
		t.Fatal(err)
	}
	if got := must(Load[complex64](path, "j", "i")); !reflect.DeepEqual(got, view.Clone()) {
		t.Errorf("got %v", got)
	}
	_, err := Load[complex64](path, "i")
	wantError(t, err, tensor.ErrLabel, path)
	_, err = Load[float64](path)
	wantError(t, err, ErrConversion, "element [1 0] of the complex64 array is (0+2i)")
}

func TestReadsArraysInTurnFromAStream(t *testing.T) {
	long := make([]int32, 10*firstGuess+3)
	for i := range long {
		long[i] = int32(i)
	}
	manyAxes := slices.Repeat([]int{1}, 30000)
	stream := iotest.HalfReader(bytes.NewReader(append(encoded(long, len(long)), encoded([]float64{7}, manyAxes...)...)))
	if got := must(Read[float32](stream)).Data(); !slices.EqualFunc(got, long, func(a float32, b int32) bool { return a == float32(b) }) {
		t.Error("the first array differs")
	}
	if got := must(Read[float64](stream)); got.Order() != len(manyAxes) || got.Sum() != 7 {
		t.Error("the second array differs")
	}
}

func converts[To, From Element](value From) bool {
	return ReadRows(must(openRows(encoded([]From{value}))), make([]To, 1), 0) == nil
}

func TestConversionLosesNothingInSilence(t *testing.T) {
	for i, allowed := range []bool{
		converts[float64](int64(1) << 53), converts[float64](int64(math.MinInt64)), converts[uint8](255.0), converts[int8](int64(-128)),
		converts[float32](0.1), converts[float32](math.Inf(1)), converts[float32](math.NaN()), converts[float64](complex64(2)),
		converts[uint64](0x1p63), converts[int16](uint8(200)), converts[int32](complex(3, 0)), converts[uint16](uint32(9)),
	} {
		if !allowed {
			t.Errorf("sound conversion %d was refused", i)
		}
	}
	for i, allowed := range []bool{
		converts[float64](int64(1)<<53 + 1), converts[float64](int64(math.MaxInt64)), converts[float64](uint64(math.MaxUint64)),
		converts[float32](int32(1)<<24 + 1), converts[uint8](int8(-1)), converts[int8](uint8(128)), converts[uint8](int64(256)),
		converts[int64](0.5), converts[int64](0x1p63), converts[uint32](-1.0), converts[int32](math.NaN()),
		converts[float32](1e39), converts[complex64](complex(0, 1e39)), converts[float64](1i),
	} {
		if allowed {
			t.Errorf("lossy conversion %d was allowed", i)
		}
	}
	flags := make([]uint8, 10)
	if err := ReadRows(must(openRows(withHeader(dictionary("?", "(10,)"), 0, 1, 2, 128, 255, 0, 127, 0, 9, 0))), flags, 0); err != nil ||
		!slices.Equal(flags, []uint8{0, 1, 1, 1, 1, 0, 1, 0, 1, 0}) {
		t.Errorf("booleans are %v, %v", flags, err)
	}
}

func TestFortranRowsInBlocks(t *testing.T) {
	t.Run("uint16", checkFortranRows[uint16])
	t.Run("int32", checkFortranRows[int32])
	t.Run("int64", checkFortranRows[int64])
}

func TestFortranBytes(t *testing.T) {
	for _, shape := range [][2]int{{8, 8}, {7, 9}, {257, 19}} {
		rows, cols := shape[0], shape[1]
		columns, got := make([]uint8, rows*cols), make([]uint8, rows*cols)
		for i := range columns {
			columns[i] = uint8(i % 251)
		}
		must(0, ReadRows(must(openRows(bytes.Replace(encoded(columns, rows, cols), []byte("False"), []byte("True "), 1))), got, 0))
		for i, value := range got {
			if want := columns[i%cols*rows+i/cols]; value != want {
				t.Fatalf("shape %v: element %d is %d, want %d", shape, i, value, want)
			}
		}
	}
}

func checkFortranRows[E uint16 | int32 | int64](t *testing.T) {
	const rows = 700
	columns := make([]E, rows*6)
	for i := range columns {
		// As floats these would be NaNs, whose bits must survive.
		columns[i] = ^E(i)
	}
	reader := must(openRows(bytes.Replace(encoded(columns, rows, 2, 1, 3), []byte("False"), []byte("True "), 1)))
	block := make([]E, 600*6)
	if err := ReadRows(reader, block, 50); err != nil {
		t.Fatal(err)
	}
	for i, got := range block {
		if want := columns[50+i/6+rows*(i/3%2+2*(i%3))]; got != want {
			t.Fatalf("element %d is %d, want %d", i, got, want)
		}
	}
	for _, err := range []error{ReadRows(reader, block, 101), ReadRows(reader, block, -1), ReadRows(reader, block[:5], 0)} {
		wantError(t, err, tensor.ErrShape, "whole rows")
	}
}

var badFiles = []struct {
	file     []byte
	sentinel error
	text     string
}{
	{nil, ErrFormat, "empty"},
	{[]byte("a,b\n1,2\n"), ErrFormat, "not a .npy file"},
	{[]byte("PK\x03\x04 and so on"), ErrFormat, ".npz"},
	{[]byte(magic + "\x04\x00\x00\x00"), ErrUnsupported, "version 4.0"},
	{[]byte(magic + "\x02\x00\xff\xff\xff\xff"), ErrFormat, "limit"},
	{withHeader(dictionary("<f8", "(3,)"), make([]byte, 23)...), ErrFormat, "promises 24 bytes"},
	{withHeader(dictionary("<f8", "(1000000, 1000000)")), ErrFormat, "promises"},
	{withHeader(dictionary("<f8", "(4294967296, 0, 4294967296)")), tensor.ErrTooLarge, "count"},
	{withHeader(dictionary("<f8", "(99999999999999999999,)")), tensor.ErrTooLarge, "count"},
	{withHeader(dictionary("<f8", "(-1,)")), ErrFormat, "a size"},
	{withHeader(dictionary("<f8", "(), 'shape': ()")), ErrFormat, "repeated"},
	{withHeader(dictionary("<f8", "()") + "x"), ErrFormat, "its end"},
	{withHeader(dictionary("", "()")), ErrUnsupported, "element type"},
	{withHeader("{'descr': '<f8'}"), ErrFormat, "fortran_order"},
	{withHeader("{'fortran_order': 1}"), ErrFormat, "True or False"},
	{withHeader("{'descr"), ErrFormat, "a string"},
}

func TestRefusesBadFiles(t *testing.T) {
	for _, bad := range badFiles {
		_, err := Read[float64](bytes.NewReader(bad.file))
		wantError(t, err, bad.sentinel, bad.text)
		_, err = openRows(bad.file)
		wantError(t, err, bad.sentinel, bad.text)
	}
	whole := encoded([]float64{1, 2}, 2)
	for length := 1; length < len(whole); length++ {
		_, err := Read[float64](iotest.OneByteReader(bytes.NewReader(whole[:length])))
		wantError(t, err, ErrFormat, "cut short")
	}
	if got := must(Read[float64](bytes.NewReader(withHeader(`{"shape":(1L,1L),"descr":"u1","fortran_order":True}`, 5)))); got.At(0, 0) != 5 {
		t.Errorf("a terse header gave %v", got)
	}
}

func TestAFalsePromiseTakesLittleMemory(t *testing.T) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, err := Read[float64](io.MultiReader(bytes.NewReader(withHeader(dictionary("<f8", "(30000000,)")))))
	runtime.ReadMemStats(&after)
	wantError(t, err, ErrFormat, "but 0 follow")
	if taken := after.TotalAlloc - before.TotalAlloc; taken > 2<<20 {
		t.Errorf("took %d bytes", taken)
	}
}

func TestWriterCountsElements(t *testing.T) {
	writer := must(NewWriter[uint8](io.Discard, 2, 2))
	wantError(t, writer.Write(make([]uint8, 5)), tensor.ErrShape, "5 elements")
	wantError(t, writer.Close(), tensor.ErrShape, "only 0")
	_, err := NewWriter[uint8](io.Discard, -1)
	wantError(t, err, tensor.ErrShape, "negative")
}

func smallArchive(deflate bool) []byte {
	var file bytes.Buffer
	writer := NewArchiveWriter(&file)
	writer.Deflate = deflate
	must(io.WriteString(must(writer.Create("meta.json")), "{}"))
	if err := errors.Join(WriteMember(writer, "x", must(tensor.FromSlice([]float64{1, 2, 3}, tensor.Dim("i", 3)))), writer.Close()); err != nil {
		panic(err)
	}
	return file.Bytes()
}

func TestDamagedArchivesGiveAnErrorOrTheRightValues(t *testing.T) {
	for _, deflate := range []bool{false, true} {
		file := smallArchive(deflate)
		if got := must(must(openArchive(file)).Bytes("meta.json")); string(got) != "{}" || !bytes.Equal(file, smallArchive(deflate)) {
			t.Errorf("meta.json is %q, or the archive's bytes vary", got)
		}
		for position := range file {
			_, err := openArchive(file[:position])
			wantError(t, err, ErrFormat, "cut short")
			damaged := slices.Clone(file)
			damaged[position] ^= 0x10
			var x *tensor.Dense[float64]
			archive, err := openArchive(damaged)
			if err == nil {
				x, err = ReadMember[float64](archive, "x")
			}
			if !isKnown(err) || err == nil && !slices.Equal(x.Data(), []float64{1, 2, 3}) {
				t.Errorf("deflate %v, byte %d changed: got %v, %v", deflate, position, x, err)
			}
		}
	}
}

func TestArchiveLimits(t *testing.T) {
	var file bytes.Buffer
	writer := NewArchiveWriter(&file)
	writer.Deflate = true
	must(must(writer.Create("zeros")).Write(make([]byte, 1<<16)))
	_, err := writer.Create("zeros")
	wantError(t, errors.Join(err, writer.Close()), tensor.ErrLabel, "already")
	_, err = NewArchive(bytes.NewReader(file.Bytes()), int64(file.Len()), 1<<16-1)
	wantError(t, err, tensor.ErrTooLarge, "expands to 65.5 kB")

	// A member that understates its size must not get round the limit.
	understated := file.Bytes()
	binary.LittleEndian.PutUint32(understated[bytes.Index(understated, []byte("PK\x01\x02"))+24:], 10)
	_, err = must(openArchive(understated)).Bytes("zeros")
	wantError(t, err, ErrFormat, "damaged")

	file.Reset()
	twins := zip.NewWriter(&file)
	must(twins.Create("x"))
	must(twins.Create("x"))
	must(0, twins.Close())
	_, err = openArchive(file.Bytes())
	wantError(t, err, ErrFormat, "two members")
}
