package project

import (
	"context"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/tensorail/tensorail/algorithms"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sampling/table"
	"github.com/tensorail/tensorail/sketching"
)

var ctx = context.Background()

// In this made-up table, 60 of the 80 managers were students.
func Example_density() {
	samples := must(table.Open("testdata/careers.csv"))
	defer samples.Close()
	fit := must(algorithms.TTRS{Sketch: sketching.Markov{Order: 2}}.Fit(ctx, samples))
	given := must(fit.Density.Condition(sampling.Is("age30", "manager")))
	fmt.Printf("%.2f\n", must(given.Probability(sampling.Is("age20", "student"))))
	// Output: 0.75
}

// The lines run among links to the clone's entries, so that what they write stays
// out of it. The go command runs in the clone itself, whose packages are already
// built, and lists the tests that it would otherwise start again.
const shellPrelude = `set -e
go() {
	if [ "$1" = test ]; then shift; set -- list "$@"; fi
	if [ "$PWD" = "$MIRROR" ]; then (cd "$CLONE" && command go "$@"); else command go "$@"; fi
}
`

// runInClone runs shell lines as from the clone's root, and returns their output.
func runInClone(t *testing.T, lines string) string {
	clone, mirror, scratch := must(filepath.Abs("../..")), must(filepath.EvalSymlinks(t.TempDir())), t.TempDir()
	for _, entry := range must(os.ReadDir(clone)) {
		if name := entry.Name(); entry.IsDir() || strings.HasPrefix(name, "go.") {
			must(0, os.Symlink(filepath.Join(clone, name), filepath.Join(mirror, name)))
		}
	}
	shell := exec.CommandContext(t.Context(), "sh", "-c", shellPrelude+lines)
	shell.Dir = mirror
	shell.Env = append(shell.Environ(), "CLONE="+clone, "MIRROR="+mirror, "TMPDIR="+scratch,
		"GOBIN="+scratch, "PATH="+scratch+string(os.PathListSeparator)+os.Getenv("PATH"), "GOPROXY=off", "GOSUMDB=off")
	output, err := shell.CombinedOutput()
	if err != nil {
		t.Errorf("%s: %v\n%s", lines, err, output)
	}
	return string(output)
}

func TestReadmeShellLinesRun(t *testing.T) {
	if _, err := exec.LookPath("sh"); err != nil || testing.Short() {
		t.Skip("it needs a shell, and builds programs")
	}
	var output string
	for _, block := range regexp.MustCompile("(?s)```sh(.*?)```").FindAllStringSubmatch(read("README.md"), -1) {
		output += runInClone(t, block[1])
	}
	rows := read("docs/examples/commutes.csv")
	for _, want := range []string{"Relative L2 error", "\nvillage,", fmt.Sprint("filled ", strings.Count(rows, "NA"), " missing cells"), "[7.84]"} {
		if !strings.Contains(output, want) {
			t.Errorf("no %q in %s", want, output)
		}
	}
	counted := float64(strings.Count(rows, "bus,yes")) / float64(strings.Count(rows, "bus,"))
	answer := regexp.MustCompile(`late by bus: (.*)`).FindStringSubmatch(output)
	if answer == nil || !(math.Abs(must(strconv.ParseFloat(answer[1], 64))-counted) < 0.05) {
		t.Errorf("got %q, and the table has %.2f", answer, counted)
	}
}
