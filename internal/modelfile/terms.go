package modelfile

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"strings"

	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tensor/npy"
)

// TermsKey is the key of meta.json under which a model that is no train has its terms.
const TermsKey = "terms"

// A Model is what a model file holds: cores and their log scale, or else terms.
type Model struct {
	Cores    []*tensor.Dense[float64]
	LogScale float64
	Terms    []Term
	// Meta has the keys of meta.json that the other fields do not stand for.
	Meta map[string]json.RawMessage
}

// A Term is exp(LogScale) times a product of factors.
type Term struct {
	LogScale float64  `json:"log_scale"`
	Factors  []Factor `json:"factors"`
}

// A Factor is an array with a number for each axis, as in the list form of
// numpy.einsum. Those of a factor that was read are distinct and not negative.
type Factor struct {
	// Name is that of the array in the archive. WriteTerms chooses it.
	Name  string                 `json:"array"`
	Axes  []int                  `json:"axes"`
	Array *tensor.Dense[float64] `json:"-"`
}

// WriteTerms is Write for a sum of terms, whose factors it names.
func WriteTerms(w io.Writer, terms []Term, meta map[string]json.RawMessage) error {
	var (
		names  []string
		arrays []*tensor.Dense[float64]
	)
	for _, term := range terms {
		for f, factor := range term.Factors {
			term.Factors[f].Name = fmt.Sprint("f", len(names))
			names, arrays = append(names, term.Factors[f].Name), append(arrays, factor.Array)
		}
	}
	return writeArchive(w, meta, map[string]any{"version": modelVersion, TermsKey: terms}, names, arrays)
}

// ReadModel reads a model file of any version, of that size.
func ReadModel(r io.ReaderAt, size int64) (model Model, err error) {
	archive, err := npy.NewArchive(r, size, min(MaxBytes, memory.Limit()))
	if err != nil {
		return model, err
	}
	version, meta, err := readMeta(archive, modelVersion)
	if err != nil {
		return model, err
	}
	// In version 1 the key was free for metadata.
	if model.Meta = meta; version < modelVersion || meta[TermsKey] == nil {
		model.Cores, model.LogScale, err = readTrain[float64](archive, meta)
		return model, err
	}
	if meta["log_scale"] != nil {
		return model, fmt.Errorf(`%s: %w: it has both %q and "log_scale", which belongs in each term`, metaName, ErrFormat, TermsKey)
	}
	entries, err := take[[]json.RawMessage](meta, TermsKey, "a list")
	if err == nil && len(entries) == 0 {
		err = fmt.Errorf("%s: %w: there is no term", metaName, ErrFormat)
	}
	reader := termReader{archive: archive, arrays: map[string]*tensor.Dense[float64]{}}
	for t := 0; err == nil && t < len(entries); t++ {
		var term Term
		term, err = reader.term(t, entries[t])
		model.Terms = append(model.Terms, term)
	}
	return model, err
}

// termWithoutScale returns the first term whose log scale is NaN or infinite, or -1.
// Python writes those as bare words, which make all of the text invalid JSON.
func termWithoutScale(text []byte) int {
	type term struct {
		LogScale any `json:"log_scale"`
	}
	var meta struct{ Terms []term }
	if json.Unmarshal([]byte(strings.NewReplacer("-Infinity", "false", "Infinity", "false", "NaN", "false").Replace(string(text))), &meta) != nil {
		return -1
	}
	return slices.IndexFunc(meta.Terms, func(t term) bool { return t.LogScale == false })
}

// A termReader reads each array once, however many factors use it.
type termReader struct {
	archive *npy.Archive
	arrays  map[string]*tensor.Dense[float64]
	bytes   float64
}

// object decodes the keys of a JSON object.
func object(text json.RawMessage) (keys map[string]json.RawMessage, err error) {
	if json.Unmarshal(text, &keys) != nil || keys == nil {
		return nil, fmt.Errorf("%s: %w: it is not a JSON object", metaName, ErrFormat)
	}
	return keys, nil
}

func (r *termReader) term(number int, text json.RawMessage) (term Term, err error) {
	var entries []json.RawMessage
	keys, err := object(text)
	if err == nil {
		term.LogScale, err = take[float64](keys, "log_scale", "a finite number")
	}
	if err == nil {
		entries, err = take[[]json.RawMessage](keys, "factors", "a list")
	}
	if err != nil {
		return term, fmt.Errorf("term %d: %w", number, err)
	}
	term.Factors = make([]Factor, len(entries))
	for f, entry := range entries {
		if term.Factors[f], err = r.factor(entry); err != nil {
			return term, fmt.Errorf("term %d, factor %d: %w", number, f, err)
		}
	}
	return term, nil
}

func (r *termReader) factor(text json.RawMessage) (factor Factor, err error) {
	// A null in a list of plain numbers would be read as 0.
	var numbers []*int
	keys, err := object(text)
	if err == nil {
		factor.Name, err = take[string](keys, "array", "a string")
	}
	if err == nil {
		numbers, err = take[[]*int](keys, "axes", "a list of whole numbers")
	}
	if err == nil {
		factor.Array, err = r.array(factor.Name)
	}
	if err != nil {
		return factor, err
	}
	if len(numbers) != factor.Array.Order() {
		return factor, fmt.Errorf("%w: %w: it lists %d axes, and the array %q has shape %v", ErrFormat, tensor.ErrShape, len(numbers), factor.Name, factor.Array.Shape())
	}
	for at, number := range numbers {
		if number == nil || *number < 0 {
			return factor, fmt.Errorf("%w: axis %d is not a number from 0 up", ErrFormat, at)
		}
		factor.Axes = append(factor.Axes, *number)
	}
	if factor, err = diagonal(factor); err != nil {
		return factor, fmt.Errorf("%w: %w", ErrFormat, err)
	}
	return factor, nil
}

func (r *termReader) array(name string) (*tensor.Dense[float64], error) {
	if array := r.arrays[name]; array != nil {
		return array, nil
	}
	array, err := npy.ReadMember[float64](r.archive, name)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%w: the archive has no array %q", ErrFormat, name)
	} else if err != nil {
		return nil, err
	}
	if err := array.CheckFinite(); err != nil {
		return nil, fmt.Errorf("%w: the array %q: %w", ErrFormat, name, err)
	}
	// Conversion can make the arrays larger than the file said.
	r.arrays[name], r.bytes = array, r.bytes+bytesOf(array)
	return array, memory.Check(r.bytes)
}

// diagonal takes that of the axes which have the same number, as einsum does.
func diagonal(factor Factor) (Factor, error) {
	var (
		numbers []int
		axes    []tensor.Axis
	)
	for at, number := range factor.Axes {
		switch first, axis := slices.Index(numbers, number), factor.Array.Axis(at); {
		case first < 0:
			numbers, axes = append(numbers, number), append(axes, axis)
		case axes[first].Size != axis.Size:
			return factor, fmt.Errorf("%w: two axes have the number %d, with sizes %d and %d", tensor.ErrShape, number, axes[first].Size, axis.Size)
		}
	}
	if len(numbers) == len(factor.Axes) {
		return factor, nil
	}
	whole := make([]int, len(factor.Axes))
	array, err := tensor.FromFunc(func(index []int) float64 {
		for at, number := range factor.Axes {
			whole[at] = index[slices.Index(numbers, number)]
		}
		return factor.Array.At(whole...)
	}, axes...)
	return Factor{factor.Name, numbers, array}, err
}
