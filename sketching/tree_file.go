package sketching

import (
	"encoding/csv"
	"fmt"
	"io"
	"strings"
)

// ReadTree reads a tree that has one edge on each line: two column names, as in CSV with
// no header. On a line without a comma, a tab or spaces part them. Blank lines are
// skipped. The names are checked when the tree meets its variables.
func ReadTree(r io.Reader) (tree Tree, err error) {
	text, err := io.ReadAll(r)
	if err != nil {
		return tree, err
	}
	reader := csv.NewReader(strings.NewReader(strings.TrimPrefix(string(text), "\ufeff")))
	reader.FieldsPerRecord, reader.TrimLeadingSpace = -1, true
	for {
		names, err := reader.Read()
		switch {
		case err == io.EOF && tree.Edges == nil:
			return tree, fmt.Errorf("%w: it has no edges", ErrTree)
		case err == io.EOF:
			return tree, nil
		case err != nil:
			return Tree{}, fmt.Errorf("%w: %v", ErrTree, err)
		case len(names) == 1 && strings.Contains(names[0], "\t"):
			names = strings.Split(strings.TrimSpace(names[0]), "\t")
		case len(names) == 1:
			names = strings.Fields(names[0])
		}
		if len(names) == 2 {
			tree.Edges = append(tree.Edges, [2]string{strings.TrimSpace(names[0]), strings.TrimSpace(names[1])})
		} else if line, _ := reader.FieldPos(0); len(names) > 0 {
			return Tree{}, fmt.Errorf("line %d: %w: an edge has two names, not %d", line, ErrTree, len(names))
		}
	}
}
