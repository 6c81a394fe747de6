package sketching_test

import (
	"os"
	"strings"
	"testing"
)

func TestTutorialShowsTheTestedExample(t *testing.T) {
	words := func(text string) string { return strings.Join(strings.Fields(strings.ReplaceAll(text, "//", "")), " ") }
	example, parts := words(string(must(os.ReadFile("tutorial_test.go")))+string(must(os.ReadFile("tutorial_tree_test.go")))), strings.Split(string(must(os.ReadFile("../docs/new-sketch.md"))), "```")
	if len(parts) < 3 {
		t.Fatal("the tutorial has no code")
	}
	for i := 1; i < len(parts); i += 2 {
		if _, code, _ := strings.Cut(parts[i], "\n"); !strings.Contains(example, words(code)) {
			t.Errorf("the example does not have:\n%s", code)
		}
	}
}
