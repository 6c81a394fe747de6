package sampling

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/tensorail/tensorail/internal/atomicfile"
	"github.com/tensorail/tensorail/internal/modelfile"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

// reservedKeys are the keys of meta.json that describe the density itself.
var reservedKeys = []string{"format", "version", "log_scale", "variables"}

// WithMetadata returns the same density with a value, as JSON, under a key of
// its file's meta.json. Conditioning keeps metadata and marginalising drops it.
func (d *Density) WithMetadata(key string, value any) (*Density, error) {
	if slices.Contains(reservedKeys, key) {
		return nil, fmt.Errorf("metadata %q: %w: the model file uses that key itself", key, tensor.ErrOption)
	}
	encoded, err := json.Marshal(value)
	if err != nil {
		return nil, fmt.Errorf("metadata %q: %w: %w", key, tensor.ErrOption, err)
	}
	described := *d
	described.metadata = map[string]json.RawMessage{}
	maps.Copy(described.metadata, d.metadata)
	described.metadata[key] = encoded
	return &described, nil
}

// Metadata returns the JSON under a key, or nil if there is none.
func (d *Density) Metadata(key string) json.RawMessage { return slices.Clone(d.metadata[key]) }

// placement holds the keys that a variable has in a model file beside its own.
type placement struct {
	Column *int `json:"column"`
	// GivenLevels and GivenInterval are what evidence has left of the variable.
	GivenLevels   []string  `json:"given_levels,omitempty"`
	GivenInterval []float64 `json:"given_interval,omitempty"`
}

// Save writes the model file, which appears whole or not at all.
func (d *Density) Save(path string) error { return atomicfile.Write(path, d.Write) }

// Write writes the model file: an .npz of the train's cores, with the variables,
// any evidence and the metadata in its member meta.json. It fails for a basis
// that is not one of package basis.
func (d *Density) Write(w io.Writer) error {
	cores, entries := make([]*tensor.Dense[float64], d.Dim()), make([]json.RawMessage, d.Dim())
	for k, s := range d.chain.sites {
		entry, err := s.encode()
		if err != nil {
			return err
		}
		cores[k], entries[k] = d.train.Core(k), entry
	}
	variables, err := json.Marshal(entries)
	if err != nil {
		return err
	}
	meta := map[string]json.RawMessage{"variables": variables}
	maps.Copy(meta, d.metadata)
	return modelfile.Write(w, cores, d.train.LogScale(), meta)
}

func (s *site) encode() (json.RawMessage, error) {
	own, err := s.Variable.MarshalJSON()
	if err != nil {
		return nil, err
	}
	place := placement{Column: &s.column}
	if s.restricts(s.Variable) {
		for level, name := range s.Levels {
			if s.hasLevel(level) {
				place.GivenLevels = append(place.GivenLevels, name)
			}
		}
		if !s.IsCategorical() {
			place.GivenInterval = []float64{s.low, s.high}
		}
	}
	more, err := json.Marshal(place)
	if err != nil {
		return nil, err
	}
	return slices.Concat(own[:len(own)-1], []byte(","), more[1:]), nil
}

// Load reads the model file at a path.
func Load(path string) (*Density, error) { return modelfile.Load(path, Read) }

// Read reads a model file of that many bytes.
func Read(r io.ReaderAt, size int64) (*Density, error) {
	cores, logScale, meta, err := modelfile.Read[float64](r, size)
	if err != nil {
		return nil, err
	}
	if meta["variables"] == nil {
		return nil, fmt.Errorf("%w: the file holds a bare train, which has no variables, not a density", ErrVariable)
	}
	var entries []json.RawMessage
	if err := json.Unmarshal(meta["variables"], &entries); err != nil {
		return nil, fmt.Errorf("meta.json: %w: variables is not a list", ErrVariable)
	}
	vars, supports, order := make([]Variable, len(entries)), make([]support, len(entries)), make([]int, len(entries))
	for k, entry := range entries {
		variable, allowed, column, err := decodeVariable(entry)
		if err != nil {
			return nil, fmt.Errorf("meta.json, site %d: %w", k, err)
		}
		if column < 0 || column >= len(vars) || vars[column].Name != "" {
			return nil, fmt.Errorf("meta.json, site %d: %w: column %d is repeated or not from 0 to %d", k, ErrVariable, column, len(vars)-1)
		}
		vars[column], supports[column], order[k] = variable, allowed, column
	}
	train, err := tt.New(cores, logScale)
	if err != nil {
		return nil, err
	}
	density, err := newDensity(train, vars, order, supports)
	if err != nil {
		return nil, err
	}
	for _, key := range reservedKeys {
		delete(meta, key)
	}
	density.metadata = meta
	return density, nil
}

func decodeVariable(entry json.RawMessage) (variable Variable, allowed support, column int, err error) {
	if err := variable.UnmarshalJSON(entry); err != nil {
		return variable, allowed, 0, err
	}
	var place placement
	if err := json.Unmarshal(entry, &place); err != nil {
		return variable, allowed, 0, fmt.Errorf("variable %q: %w: %w", variable.Name, ErrVariable, err)
	}
	if place.Column == nil {
		return variable, allowed, 0, fmt.Errorf("variable %q: %w: it has no column", variable.Name, ErrVariable)
	}
	allowed = fullSupport(variable)
	switch {
	case place.GivenLevels != nil:
		allowed, err = Is(variable.Name, place.GivenLevels...).restrict(variable, allowed)
	case len(place.GivenInterval) == 2 && place.GivenInterval[0] == place.GivenInterval[1]:
		allowed, err = Equals(variable.Name, place.GivenInterval[0]).restrict(variable, allowed)
	case len(place.GivenInterval) == 2:
		allowed, err = Between(variable.Name, place.GivenInterval[0], place.GivenInterval[1]).restrict(variable, allowed)
	case place.GivenInterval != nil:
		err = fmt.Errorf("variable %q: %w: given_interval does not have two ends", variable.Name, ErrVariable)
	}
	return variable, allowed, *place.Column, err
}
