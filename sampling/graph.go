package sampling

import (
	"fmt"
	"strings"
	"unicode"
)

// Graphviz returns the model's graph in the DOT language. Variables are ellipses, and
// factors are boxes that show their number. A hidden label is an edge that shows its
// size, or a diamond unless exactly two factors have it. Each of several terms is
// drawn apart, in a frame.
func (d *Density) Graphviz() string {
	var text strings.Builder
	text.WriteString("graph model {\n")
	terms := d.givenTerms()
	for t, term := range terms {
		if len(terms) > 1 {
			fmt.Fprintf(&text, "subgraph cluster%d {\nlabel=\"term %d\"\n", t, t)
		}
		d.drawTerm(&text, fmt.Sprint("t", t), term)
		if len(terms) > 1 {
			text.WriteString("}\n")
		}
	}
	text.WriteString("}\n")
	return text.String()
}

func (d *Density) drawTerm(text *strings.Builder, prefix string, term Term) {
	for column, variable := range d.vars {
		fmt.Fprintf(text, "%sv%d [label=%s]\n", prefix, column, dotString(variable.Name))
	}
	type hidden struct {
		size    int
		factors []int
	}
	var hiddens []*hidden
	byLabel := map[string]*hidden{}
	for f, factor := range term.Factors {
		fmt.Fprintf(text, "%sf%d [shape=box label=%d]\n", prefix, f, f)
		for _, axis := range factor.Axes() {
			if column, isVariable := d.columns[axis.Label]; isVariable {
				fmt.Fprintf(text, "%sf%d -- %sv%d\n", prefix, f, prefix, column)
				continue
			}
			if byLabel[axis.Label] == nil {
				byLabel[axis.Label] = &hidden{size: axis.Size}
				hiddens = append(hiddens, byLabel[axis.Label])
			}
			byLabel[axis.Label].factors = append(byLabel[axis.Label].factors, f)
		}
	}
	for h, own := range hiddens {
		switch {
		case len(own.factors) == 2:
			fmt.Fprintf(text, "%sf%d -- %sf%d [label=%d]\n", prefix, own.factors[0], prefix, own.factors[1], own.size)
		case len(own.factors) > 2 || own.size > 1:
			fmt.Fprintf(text, "%sh%d [shape=diamond label=%d]\n", prefix, h, own.size)
			for _, f := range own.factors {
				fmt.Fprintf(text, "%sf%d -- %sh%d\n", prefix, f, prefix, h)
			}
		}
	}
}

// dotString quotes a name, with a replacement for each character that cannot be shown.
func dotString(name string) string {
	name = strings.Map(func(r rune) rune {
		if unicode.IsGraphic(r) {
			return r
		}
		return unicode.ReplacementChar
	}, name)
	return `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`, `&`, `&amp;`).Replace(name) + `"`
}
