package sketching

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/internal/modelfile"
	"github.com/tensorail/tensorail/sampling"
)

// An identity is all that two accumulators must share to be merged.
type identity struct {
	Variables []json.RawMessage `json:"variables"`
	Order     []int             `json:"order"`
	Sketch    description       `json:"sketch"`
	Arrays    int               `json:"planes"`
	Cells     int               `json:"cells"`
	// Probe stands in for the code of a user's sketch or basis: for each site, a
	// random sum of its functions and the size of that sum's terms. It is compared
	// to within rounding, which differs between processors.
	Probe [][2]float64 `json:"probe,omitempty"`
}

// identify returns the identity of an intact accumulator.
func (a *Accumulator) identify() (*identity, error) {
	if err := a.intact(); err != nil {
		return nil, err
	}
	if a.identity != nil {
		return a.identity, nil
	}
	l := a.layout
	id := &identity{Order: l.order, Sketch: l.sketch.describe(), Arrays: l.arrays(), Cells: l.cells()}
	custom := id.Sketch.custom()
	for _, variable := range l.vars {
		var described any = variable
		if _, err := basis.Encode(variable.Basis); err != nil && !variable.IsCategorical() {
			low, high := variable.Basis.Domain()
			custom, described = true, map[string]any{
				"name": variable.Name, "kind": "continuous", "basis": customKind, "size": variable.Size(), "domain": []float64{low, high},
			}
		}
		data, err := json.Marshal(described)
		if err != nil {
			return nil, fmt.Errorf("variable %s: %w", variable.Name, err)
		}
		id.Variables = append(id.Variables, data)
	}
	if custom {
		var err error
		if id.Probe, err = probe(l); err != nil {
			return nil, err
		}
	}
	a.identity = id
	return id, nil
}

// probe evaluates all functions on fixed rows, and looks at all terms of cores.
func probe(l *layout) ([][2]float64, error) {
	const rows = 32
	random := rand.New(rand.NewPCG(1, 2))
	block := &sampling.Block{Rows: rows, Cols: len(l.vars), Values: make([]float64, rows*len(l.vars))}
	batch, members := newBatch(l, rows), make([]member, rows)
	for row := range rows {
		for site, column := range l.order {
			low, high := l.sites[site].Basis.Domain()
			cell := min(low+float64((high-low)*random.Float64()), high)
			if l.sites[site].categorical() {
				cell = float64(random.IntN(l.sites[site].Size))
			}
			block.Values[row*block.Cols+column] = cell
		}
		members[row] = member{row, 1}
	}
	if err := cmp.Or(batch.fill(l, block, members, &workspace{}), batch.checkFinite(l)); err != nil {
		return nil, fmt.Errorf("on rows made up to fingerprint the sketch: %w", err)
	}
	sums := make([][2]float64, len(l.sites))
	note := func(site int, value float64, key uint64) {
		term := value * (float64(mix(key)>>11)/(1<<52) - 1)
		sums[site][0] += term
		sums[site][1] += math.Abs(term)
	}
	for site := range l.sites {
		var features []float64
		for row := 0; row < rows && !l.sites[site].categorical(); row++ {
			features = append(features, batch.basisAt(row, site, l.sites[site].Size, new(buffer))...)
		}
		for i, value := range slices.Concat(batch.left[site].Data, features, batch.right[l.right.site(site)].Data) {
			note(site, value, uint64(i))
		}
	}
	for k := 0; l.tree != nil && k < l.cores(); k++ {
		sides, err := l.sidesAt(k, batch, &workspace{})
		if err != nil {
			return nil, fmt.Errorf("on rows made up to fingerprint the sketch: %w", err)
		}
		for i, value := range slices.Concat(sides.next.Data, sides.right.Data) {
			note(k%len(l.sites), value, mix(uint64(k))+uint64(i))
		}
	}
	for _, family := range slices.Concat(l.left.families, l.right.families) {
		if chain, ok := family.(*chain); ok {
			for position, step := range chain.steps() {
				for function, terms := range step.terms {
					for _, t := range terms {
						note(chain.side.site(position), t.value, mix(uint64(function))^uint64(t.from)<<32^uint64(t.to))
					}
				}
			}
		}
	}
	return sums, nil
}

// version returns the first version of the part file that holds the sketch and the variables.
func (id *identity) version() int {
	if slices.ContainsFunc(id.Variables, modelfile.NeedsVersion2) {
		return 2
	}
	return id.Sketch.version()
}

// fingerprint is a hash of all of the identity but the probe.
func (id *identity) fingerprint() string {
	exact := *id
	exact.Probe = nil
	data, _ := json.Marshal(exact) // its raw parts came from the encoder or the decoder
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:])
}

// match returns an error that tells the first difference from other.
func (id *identity) match(other *identity) error {
	differ := func(format string, args ...any) error {
		return fmt.Errorf("%w: %s", ErrMismatch, fmt.Sprintf(format, args...))
	}
	if len(id.Variables) != len(other.Variables) {
		return differ("one has %d variables and the other %d", len(id.Variables), len(other.Variables))
	}
	for column, ours := range id.Variables {
		if theirs := other.Variables[column]; !bytes.Equal(ours, theirs) {
			ours, theirs := abridge(ours, theirs)
			return differ("column %d is %s in one and %s in the other", column+1, ours, theirs)
		}
	}
	for site, column := range id.Order {
		if other.Order[site] != column {
			return differ("their chains have different orders: site %d is column %d in one and %d in the other", site, column+1, other.Order[site]+1)
		}
	}
	if ours, theirs := id.Sketch.json(), other.Sketch.json(); !bytes.Equal(ours, theirs) {
		if max(id.Sketch.version(), other.Sketch.version()) > 1 {
			ours, theirs := abridge(ours, theirs)
			return differ("they come from different pilots: one has the sketch %s and the other %s", ours, theirs)
		}
		return differ("one has the sketch %s and the other %s", ours, theirs)
	}
	if id.Cells != other.Cells || id.Arrays != other.Arrays || len(id.Probe) != len(other.Probe) {
		return differ("their sketches have the same type and different sizes")
	}
	for site, ours := range id.Probe {
		if theirs := other.Probe[site]; !(math.Abs(ours[0]-theirs[0]) <= 1e-11*ours[1]) {
			return differ("their sketches or bases have the same type and different values at site %d", site)
		}
	}
	return nil
}

// abridge shortens two long texts to their start and their first difference.
func abridge(first, second []byte) (string, string) {
	const shown = 60
	same := 0
	for same < min(len(first), len(second)) && first[same] == second[same] {
		same++
	}
	cut := func(text []byte) string {
		if end := same + shown; end < len(text) {
			text = slices.Concat(text[:end], []byte("..."))
		}
		if same > 2*shown {
			text = slices.Concat(text[:shown], []byte("..."), text[same-shown/2:])
		}
		return string(bytes.ToValidUTF8(text, nil))
	}
	return cut(first), cut(second)
}
