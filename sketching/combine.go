package sketching

import (
	"fmt"
	"slices"
)

// Concat returns the sketch that has the functions of all the parts. It recovers
// whatever one of them does.
func Concat(parts ...Sketch) Sketch {
	joined := concat(slices.Clone(parts))
	for _, part := range parts {
		if _, ok := part.(Recursive); !ok {
			return joined
		}
	}
	return recursiveSketch{joined}
}

// ConcatRecursive returns the sketch that has the functions of all the parts. It is
// recursive as they are, so TT-RS accepts it.
func ConcatRecursive(parts ...Recursive) Recursive {
	joined := make(concat, len(parts))
	for i, part := range parts {
		joined[i] = part
	}
	return recursiveSketch{joined}
}

// Pair returns the sketch with the left functions of one sketch and the right
// functions of another. TT-RS asks recursion of the left ones only.
func Pair(left Recursive, right Sketch) Recursive {
	return recursiveSketch{pair{left, right}}
}

// recursiveSketch vouches for a sketch whose left families are all chains.
type recursiveSketch struct{ Sketch }

func (recursiveSketch) recursive() {}

type concat []Sketch

var errNoParts = fmt.Errorf("%w: a concatenation needs at least one part", ErrSketch)

func (c concat) describe() description {
	whole := description{Kind: concatKind}
	for _, part := range c {
		whole.Parts = append(whole.Parts, orDefault(part).describe())
	}
	return whole
}

func (c concat) families(side side) ([]family, error) {
	if len(c) == 0 {
		return nil, errNoParts
	}
	var all []family
	for _, part := range c {
		families, err := orDefault(part).families(side)
		if err != nil {
			return nil, err
		}
		all = append(all, families...)
	}
	return all, nil
}

type pair struct{ left, right Sketch }

func (p pair) describe() description {
	return description{Kind: pairKind, Parts: concat{p.left, p.right}.describe().Parts}
}

func (p pair) families(side side) ([]family, error) {
	if side.mirrored {
		return orDefault(p.right).families(side)
	}
	return orDefault(p.left).families(side)
}

func orDefault(sketch Sketch) Sketch {
	if sketch == nil {
		return Markov{}
	}
	return sketch
}
