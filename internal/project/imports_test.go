package project

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/tensorail/tensorail/"

var repository = os.DirFS("../..")

// layers lists the folders from the bottom up. A package may import its own layer
// and those before it.
var layers = [][]string{
	{"internal/atomicfile", "internal/calendar", "internal/memory", "internal/parallel", "internal/shareddata"},
	{"internal/kernel"},
	{"internal/linalg", "internal/scale"},
	{"tensor"},
	{"contract", "internal/pathsearch"},
	{"internal/engine"},
	{"tt", "internal/modelfile"},
	{"basis"},
	{"internal/piecewise"},
	{"sampling", "internal/tableflag"},
	{"internal/blocks"},
	{"internal/classcount"},
	{"sketching"},
	{"algorithms"},
	{"sketching/sketchtest"},
	{"cmd", "docs/examples", "internal/bench", "internal/project"},
}

// outside gives, for each dependency, the folders that may import it; nil is all.
var outside = map[string][]string{
	"gonum.org/v1/gonum": nil,
	"golang.org/x":       nil,
	"gonum.org/v1/plot":  {"sampling/chart", "algorithms/compare", "cmd"},
	"github.com/spf13":   {"cmd"},
	"github.com/schollz": {"cmd"},
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func within(name string, folders ...string) bool {
	return slices.ContainsFunc(folders, func(folder string) bool { return strings.HasPrefix(name+"/", folder+"/") })
}

// layerOf returns the last layer that has the folder, so that one may lie above its parent.
func layerOf(folder string) int {
	for index, layer := range slices.Backward(layers) {
		if within(folder, layer...) {
			return index
		}
	}
	return -1
}

func mayImport(folder, imported string) bool {
	if own, ok := strings.CutPrefix(imported, module); ok {
		return layerOf(own) >= 0 && layerOf(own) <= layerOf(folder)
	}
	for dependency, users := range outside {
		if within(imported, dependency) {
			return users == nil || within(folder, users...)
		}
	}
	host, _, _ := strings.Cut(imported, "/")
	return imported != "C" && !strings.Contains(host, ".")
}

// filesEnding lists the files of the main module.
func filesEnding(t *testing.T, suffix string) (names []string) {
	err := fs.WalkDir(repository, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || name == "." {
			return err
		}
		if _, absent := fs.Stat(repository, path.Join(name, "go.mod")); entry.IsDir() && (absent == nil || name[0] == '.') {
			return fs.SkipDir
		}
		if strings.HasSuffix(name, suffix) {
			names = append(names, name)
		}
		return nil
	})
	if err != nil || len(names) == 0 {
		t.Fatalf("%d files, error %v", len(names), err)
	}
	return names
}

func TestImportOrder(t *testing.T) {
	for _, name := range filesEnding(t, ".go") {
		if strings.HasSuffix(name, "_test.go") {
			continue
		}
		if layerOf(path.Dir(name)) < 0 {
			t.Errorf("%s is in no layer", name)
		}
		file := must(parser.ParseFile(token.NewFileSet(), name, must(fs.ReadFile(repository, name)), parser.ImportsOnly))
		for _, spec := range file.Imports {
			if imported := strings.Trim(spec.Path.Value, `"`); !mayImport(path.Dir(name), imported) {
				t.Errorf("%s imports %s", name, imported)
			}
		}
	}
}

func TestImportRuleRefuses(t *testing.T) {
	for folder, imported := range map[string]string{"tensor/npy": module + "tt", "tt": "gonum.org/v1/plot", "basis": "C", "cmd/tensorail": "example.com/x"} {
		if mayImport(folder, imported) {
			t.Errorf("%s may import %s", folder, imported)
		}
	}
}
