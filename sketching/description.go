package sketching

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/tensorail/tensorail/internal/classcount"
)

// The kinds of sketch, as files name them.
const (
	markovKind      = "markov"
	clusterKind     = "cluster"
	randomTrainKind = "random-train"
	gaussianKind    = "gaussian"
	concatKind      = "concat"
	pairKind        = "pair"
	treeKind        = "tree"
	shrunkKind      = "shrunk"
	customKind      = "custom"
)

// A description is a sketch with its defaults filled in, so that equal sketches
// have equal descriptions.
type description struct {
	Kind   string        `json:"kind"`
	Left   int           `json:"left,omitempty"`
	Right  int           `json:"right,omitempty"`
	Size   int           `json:"size,omitempty"`
	Width  int           `json:"width,omitempty"`
	Degree int           `json:"degree,omitempty"`
	Seed   uint64        `json:"seed,omitempty"`
	Parts  []description `json:"parts,omitempty"`
	Type   string        `json:"type,omitempty"` // of a user's sketch
	// Settings is the rest of a sketch that needs version 2 of the part file, in a
	// form of its own. It may be large.
	Settings json.RawMessage `json:"settings,omitempty"`
}

// Marshal describes a sketch in JSON, such as {"kind":"markov","left":1,"right":1}.
// Of a user's sketch it gives only the name of the type.
func Marshal(sketch Sketch) json.RawMessage { return orDefault(sketch).describe().json() }

// Unmarshal returns the sketch that [Marshal] described, which is [Recursive] if
// the original was. A user's sketch cannot be rebuilt, and is an error.
func Unmarshal(data []byte) (Sketch, error) {
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	var d description
	if err := decoder.Decode(&d); err != nil {
		return nil, fmt.Errorf("%w: its description cannot be read: %v", ErrSketch, err)
	}
	return d.sketch()
}

// Growth returns the power p for which the largest core of the sketch's moments has about
// n^p entries, when each variable has n basis functions: 3 for Markov{}. It is a guide to
// how large a basis the sketch can afford. It is 2 for a sketch whose number of functions
// does not follow from the basis, or is the user's own.
func Growth(sketch Sketch) float64 { return orDefault(sketch).describe().growth() }

func (d description) growth() float64 {
	if tree := (Tree{}); d.Kind == treeKind && decodeWrapper(d, &tree) == nil {
		return tree.growth(d.Parts[0])
	}
	// A cluster sketch gets one more, for its choices of variables.
	power := max(float64(d.Left)+1+float64(d.Right), 2*float64(d.Degree)+2)
	for _, part := range d.Parts {
		power = max(power, part.growth())
	}
	return power
}

func (d description) json() []byte {
	data, _ := json.Marshal(d) // Settings came from the encoder or the decoder
	return data
}

// version returns the first version of the part file that holds the sketch.
func (d description) version() int {
	if d.Settings != nil {
		return 2
	}
	return 1
}

func (d description) custom() bool {
	return d.Kind == customKind || slices.ContainsFunc(d.Parts, description.custom)
}

func (d description) sketch() (Sketch, error) {
	parts := make([]Sketch, len(d.Parts))
	for i, part := range d.Parts {
		var err error
		if parts[i], err = part.sketch(); err != nil {
			return nil, err
		}
	}
	switch d.Kind {
	case markovKind:
		if d.Left == d.Right {
			return Markov{Order: d.Left}, nil
		}
		return Markov{Left: d.Left, Right: d.Right}, nil
	case clusterKind:
		return Cluster{Width: d.Width, Degree: d.Degree}, nil
	case randomTrainKind:
		return RandomTrain{Size: d.Size, Seed: d.Seed}, nil
	case gaussianKind:
		return Gaussian{Size: d.Size, Width: d.Width, Seed: d.Seed}, nil
	case concatKind:
		return Concat(parts...), nil
	case pairKind:
		if len(parts) == 2 {
			if left, ok := parts[0].(Recursive); ok {
				return Pair(left, parts[1]), nil
			}
		}
		return nil, fmt.Errorf("%w: a pair has two parts, the first of them recursive", ErrSketch)
	case classcount.Kind:
		return newClassSketch(d.Settings)
	case treeKind:
		var tree Tree
		if err := decodeWrapper(d, &tree); err != nil {
			return nil, err
		}
		return OnTree(tree, parts[0]), nil
	case shrunkKind:
		var shrinkage Shrinkage
		if err := decodeWrapper(d, &shrinkage); err != nil {
			return nil, err
		}
		return WithShrinkage(parts[0], shrinkage), nil
	case customKind:
		return nil, fmt.Errorf("%w: only a program that defines %s can rebuild it", ErrSketch, d.Type)
	}
	return nil, fmt.Errorf("%w: unknown kind %q", ErrSketch, d.Kind)
}
