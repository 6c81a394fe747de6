package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// outcome is what a run of the program showed.
type outcome struct {
	status         int
	stdout, stderr string
}

// execute runs the program in this process.
func execute(t *testing.T, stdin string, args ...string) outcome {
	var stdout, stderr strings.Builder
	status := (&app{stdin: strings.NewReader(stdin), stdout: &stdout, stderr: &stderr}).run(t.Context(), args)
	return outcome{status, stdout.String(), stderr.String()}
}

// succeed runs the program and requires status 0.
func succeed(t *testing.T, args ...string) outcome {
	t.Helper()
	got := execute(t, "", args...)
	if got.status != 0 {
		t.Fatalf("%q: status %d: %s", args, got.status, got.stderr)
	}
	return got
}

// fail runs the program and requires the status and a message holding want.
func fail(t *testing.T, status int, want string, args ...string) {
	t.Helper()
	if got := execute(t, "", args...); got.status != status || !strings.Contains(got.stderr, want) {
		t.Errorf("%q: status %d and %q; want %d and %q", args, got.status, got.stderr, status, want)
	}
}

// writeFile puts content in a new temporary folder and returns its path.
func writeFile(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestUsage(t *testing.T) {
	if got := succeed(t, "--help"); !strings.Contains(got.stdout, "Tensor-train") {
		t.Errorf("help: %q", got.stdout)
	}
	fail(t, 2, "unknown flag", "--nonsense")
}

func TestReferenceHasEveryCommandAndFlag(t *testing.T) {
	reference, err := os.ReadFile("../../docs/commands.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, newCommand := range commands {
		command := newCommand(new(app))
		flags := regexp.MustCompile(`(?m)^ +(?:-\w, )?(--[\w-]+)`).FindAllStringSubmatch(command.Flags().FlagUsages(), -1)
		for _, match := range append(flags, []string{"", "| `" + command.Name()}) {
			if !strings.Contains(string(reference), match[1]) {
				t.Errorf("%s: the reference lacks %q", command.Name(), match[1])
			}
		}
	}
}
