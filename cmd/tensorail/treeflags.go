package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tensorail/tensorail/algorithms"
	"github.com/tensorail/tensorail/sketching"
)

// gridPattern matches the shape of a lattice, such as 8x8.
var gridPattern = regexp.MustCompile(`^[0-9]+(x[0-9]+)+$`)

// treeFlag is the value of --tree.
type treeFlag struct {
	sketching.Tree
	// path names the file of edges, if there is one.
	path string
}

func (t *treeFlag) add(command *cobra.Command) {
	command.Flags().Func("tree", "the `TREE` of ttns: chow-liu, balanced, a lattice such as 8x8, or a file with two column names on each line (default chow-liu)", func(text string) (err error) {
		switch *t = (treeFlag{}); {
		case text == "balanced":
			t.Grid = []int{-1}
		case gridPattern.MatchString(text):
			t.Grid, err = positiveIntegers(strings.ReplaceAll(text, "x", ","))
		case text != "chow-liu":
			t.path = text
		}
		return err
	})
}

// load reads any file of edges, but only once, since it may be a pipe.
func (t *treeFlag) load() error {
	if t.path == "" || t.Edges != nil {
		return nil
	}
	file, err := os.Open(t.path)
	if err != nil {
		return fmt.Errorf("--tree is not chow-liu, balanced or a lattice such as 8x8, and as a file: %w", err)
	}
	defer file.Close()
	if t.Tree, err = sketching.ReadTree(file); err != nil {
		return fmt.Errorf("%s: %w", t.path, err)
	}
	return nil
}

// shrinkFlag is the value of --shrink. Its estimator is nil if the flag was not given.
type shrinkFlag struct{ *algorithms.Shrunk }

// defaultFloor goes with a given tau. It costs a sound fit next to nothing.
const defaultFloor = 0.003

func (s *shrinkFlag) add(command *cobra.Command) {
	command.Flags().Func("shrink", "damp weak dependence in ttrs, tts and ttns by `auto|TAU[,FLOOR]`; auto chooses on validation rows", func(text string) error {
		if s.Shrunk = new(algorithms.Shrunk); text == "auto" {
			return nil
		}
		s.Fixed = &sketching.Shrinkage{Floor: defaultFloor}
		tau, floor, hasFloor := strings.Cut(text, ",")
		var tauErr, floorErr error
		if s.Fixed.Tau, tauErr = strconv.ParseFloat(tau, 64); hasFloor {
			s.Fixed.Floor, floorErr = strconv.ParseFloat(floor, 64)
		}
		if errors.Join(tauErr, floorErr, s.Fixed.Check()) != nil {
			return errors.New("give auto, or a tau of at least 0, which a comma and a floor from 0 to below 1 may follow")
		}
		return nil
	})
}

// chooses reports whether the shrinkage is chosen on validation rows.
func (s shrinkFlag) chooses() bool { return s.Shrunk != nil && s.Fixed == nil }

// treeLists matches the lists of names in a sketch's description, once it is compact.
var treeLists = regexp.MustCompile(`"(edges|cells)":\[(?:[\[\],]*"(?:[^"\\]|\\.)*")*\]+`)

// withoutTree returns the description of a sketch with a count in place of each list of
// edges or cells, which has every column's name.
func withoutTree(description json.RawMessage) json.RawMessage {
	var compact bytes.Buffer
	if json.Compact(&compact, description) != nil {
		return description
	}
	return treeLists.ReplaceAllFunc(compact.Bytes(), func(match []byte) []byte {
		key, list, _ := bytes.Cut(match, []byte(":"))
		var entries []json.RawMessage
		if json.Unmarshal(list, &entries) != nil {
			return match
		}
		return fmt.Appendf(nil, "%s:%d", key, len(entries))
	})
}
