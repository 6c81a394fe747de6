package project

import (
	"io/fs"
	"path"
	"regexp"
	"strings"
	"testing"
)

func read(name string) string { return string(must(fs.ReadFile(repository, name))) }

func squeeze(text string) string { return strings.Join(strings.Fields(text), " ") }

func TestReadmeCodeIsTestedCode(t *testing.T) {
	tested := squeeze(read("docs/examples/ask/main.go") + read("docs/examples/tour/main.go") + read("docs/examples/ground/main.go"))
	blocks := regexp.MustCompile("(?s)```go(.*?)```").FindAllStringSubmatch(read("README.md"), -1)
	if len(blocks) == 0 {
		t.Fatal("the README has no Go code")
	}
	for _, block := range blocks {
		if !strings.Contains(tested, squeeze(block[1])) {
			t.Errorf("in no program of docs/examples:%s", block[1])
		}
	}
}

func TestDocsNameFilesThatExist(t *testing.T) {
	link, source := regexp.MustCompile(`\]\(([\w./-]+)(#[\w-]+)?\)`), regexp.MustCompile("`([a-z]+/[\\w/]+\\.go)`")
	code := regexp.MustCompile("(?s)```.*?```") // in which f[T](x) is no link
	for _, page := range filesEnding(t, ".md") {
		var targets []string
		for _, match := range link.FindAllStringSubmatch(code.ReplaceAllString(read(page), ""), -1) {
			targets = append(targets, path.Join(path.Dir(page), match[1]))
		}
		for _, match := range source.FindAllStringSubmatch(read(page), -1) {
			targets = append(targets, match[1])
		}
		for _, target := range targets {
			if _, err := fs.Stat(repository, target); err != nil {
				t.Errorf("%s: %v", page, err)
			}
		}
	}
}

func TestNetworksPageHasItsProgramsWhole(t *testing.T) {
	page := read("docs/networks.md")
	for _, name := range []string{"marginals", "circuit", "cp"} {
		_, output, _ := strings.Cut(read("docs/examples/"+name+"/main_test.go"), "// Output:")
		output = squeeze(strings.NewReplacer("//", "", "}", "").Replace(output))
		if !strings.Contains(page, read("docs/examples/"+name+"/main.go")) || !strings.Contains(squeeze(page), "``` "+output+" ```") {
			t.Errorf("docs/networks.md lacks the program %s, or its output", name)
		}
	}
}

func TestSolversPageShowsWholePrograms(t *testing.T) {
	for _, name := range []string{"ground", "quench", "poisson"} {
		if program := "docs/examples/" + name + "/main.go"; !strings.Contains(read("docs/solvers.md"), "```go\n"+read(program)+"```") {
			t.Errorf("docs/solvers.md does not show %s", program)
		}
	}
}
