package sampling

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/tensorail/tensorail/internal/atomicfile"
	"github.com/tensorail/tensorail/internal/engine"
	"github.com/tensorail/tensorail/internal/modelfile"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

// reservedKeys are the keys of meta.json that describe the density itself.
var reservedKeys = []string{"format", "version", "log_scale", "variables"}

// WithMetadata returns the same density with a value, as JSON, under a key of
// its file's meta.json. Conditioning keeps metadata and marginalising drops it.
func (d *Density) WithMetadata(key string, value any) (*Density, error) {
	if slices.Contains(reservedKeys, key) || d.train == nil && key == modelfile.TermsKey {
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
	// Floor is the density's, and the same for all its variables.
	Floor float64 `json:"floor,omitempty"`
}

// Save writes the model file, which appears whole or not at all.
func (d *Density) Save(path string) error { return atomicfile.Write(path, d.Write) }

// Write writes the model file: an .npz of the train's cores or the terms' factors,
// with the variables, any evidence and the metadata in its member meta.json. A train
// is written as version 1. One with a floor, a point mass, a step, dates or a missing
// state, and any other shape, needs version 2. It fails for a basis that is not one of
// package basis.
func (d *Density) Write(w io.Writer) (err error) {
	entries := make([]json.RawMessage, d.Dim())
	for k, column := range d.listed {
		if entries[k], err = d.site(column).encode(d.floor); err != nil {
			return err
		}
	}
	variables, err := json.Marshal(entries)
	if err != nil {
		return err
	}
	meta := map[string]json.RawMessage{"variables": variables}
	if maps.Copy(meta, d.metadata); d.train == nil {
		return modelfile.WriteTerms(w, d.numberedTerms(), meta)
	}
	cores := make([]*tensor.Dense[float64], d.Dim())
	for k := range cores {
		cores[k] = d.train.Core(k)
	}
	if d.floor != 0 || slices.ContainsFunc(entries, modelfile.NeedsVersion2) {
		return modelfile.WriteVersion2(w, cores, d.train.LogScale(), meta)
	}
	return modelfile.Write(w, cores, d.train.LogScale(), meta)
}

// numberedTerms gives a variable the number of its column, and each term's hidden
// labels the numbers after those.
func (m *model) numberedTerms() []modelfile.Term {
	terms := make([]modelfile.Term, len(m.terms))
	for t, term := range m.terms {
		terms[t].LogScale = term.LogScale
		numbers := maps.Clone(m.columns)
		for _, factor := range term.Factors {
			axes := make([]int, factor.Order())
			for at, label := range factor.Labels() {
				if _, known := numbers[label]; !known {
					numbers[label] = len(numbers)
				}
				axes[at] = numbers[label]
			}
			terms[t].Factors = append(terms[t].Factors, modelfile.Factor{Axes: axes, Array: factor})
		}
	}
	return terms
}

// labelledTerms is the inverse of numberedTerms.
func labelledTerms(numbered []modelfile.Term, vars []Variable) ([]Term, error) {
	terms, hidden := make([]Term, len(numbered)), hiddenLabels(vars)
	for t, term := range numbered {
		terms[t].LogScale = term.LogScale
		for f, factor := range term.Factors {
			labels := make([]string, len(factor.Axes))
			for at, number := range factor.Axes {
				if labels[at] = hidden(number); number < len(vars) {
					labels[at] = vars[number].Name
				}
			}
			array, err := factor.Array.Relabel(labels...)
			if err != nil {
				return nil, fmt.Errorf("term %d, factor %d: %w", t, f, err)
			}
			terms[t].Factors = append(terms[t].Factors, array)
		}
	}
	return terms, nil
}

func (s *site) encode(floor float64) (json.RawMessage, error) {
	own, err := s.Variable.MarshalJSON()
	if err != nil {
		return nil, err
	}
	place := placement{Column: &s.column, Floor: floor}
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
	file, err := modelfile.ReadModel(r, size)
	if err != nil {
		return nil, err
	}
	meta := file.Meta
	if meta["variables"] == nil && file.Terms != nil {
		return nil, fmt.Errorf("meta.json: %w: there are terms, and no variables", ErrVariable)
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
	density, err := densityOf(file, vars, order, supports)
	if err != nil {
		return nil, err
	}
	if density, err = density.withFloorOf(entries); err != nil {
		return nil, fmt.Errorf("meta.json: %w", err)
	}
	for _, key := range reservedKeys {
		delete(meta, key)
	}
	density.metadata = meta
	return density, nil
}

func densityOf(file modelfile.Model, vars []Variable, order []int, supports []support) (*Density, error) {
	if file.Terms == nil {
		train, err := tt.New(file.Cores, file.LogScale)
		if err != nil {
			return nil, err
		}
		return newDensity(train, vars, order, supports)
	}
	if err := CheckVariables(vars); err != nil {
		return nil, err
	}
	terms, err := labelledTerms(file.Terms, vars)
	if err != nil {
		return nil, err
	}
	return newNetworkDensity(vars, terms, order, supports, engine.MaxCost)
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
		allowed, err = Evidence{name: variable.Name, low: place.GivenInterval[0], high: place.GivenInterval[1], stored: true}.restrict(variable, allowed)
	case place.GivenInterval != nil:
		err = fmt.Errorf("variable %q: %w: given_interval does not have two ends", variable.Name, ErrVariable)
	}
	return variable, allowed, *place.Column, err
}
