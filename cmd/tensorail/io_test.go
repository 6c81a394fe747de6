package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"
)

func TestOutputThatCannotBeWrittenFails(t *testing.T) {
	data, model := writeFile(t, "weather.csv", weather), inTempDir(t, "model.npz")
	succeed(t, "fit", data, "--method", "chain", "-o", model)
	reader, closed := io.Pipe()
	reader.Close()
	for _, args := range [][]string{{"score", model, data}, {"info", model}, {"info", model, "--json"}} {
		if status := (&app{stdout: closed, stderr: io.Discard}).run(t.Context(), args); status != 1 {
			t.Errorf("%q: status %d", args, status)
		}
	}
}

func TestInterruptionStopsAWrite(t *testing.T) {
	path := writeFile(t, "out", "precious")
	ctx, cancel := context.WithCancel(t.Context())
	err := new(app).write(ctx, path, func(w io.Writer) error {
		cancel()
		if _, err := io.WriteString(w, "more"); err == nil {
			t.Error("the write goes on")
		}
		return nil
	})
	if content, _ := os.ReadFile(path); !errors.Is(err, context.Canceled) || string(content) != "precious" {
		t.Errorf("error %v, content %q", err, content)
	}
}

func TestFitNamesAndRepeats(t *testing.T) {
	data, model := writeFile(t, "odd.csv", "id,a\n1,\"x\ny\"\n2,\x1b[2J\n"), inTempDir(t, "model.npz")
	valid := writeFile(t, "valid.csv", "a\n\"x\ny\"\n")
	got := succeed(t, "fit", data, data, "--ignore", "id", "--valid", valid, "--method", "em", "-o", model)
	if !strings.Contains(got.stderr, "named again") {
		t.Errorf("no warning in %s", got.stderr)
	}
	if got := succeed(t, "info", model); !strings.Contains(got.stdout, `\x1b[2J, x\ny`) {
		t.Errorf("info:\n%s", got.stdout)
	}
}

func TestAVeryWideTableIsDescribedBriefly(t *testing.T) {
	var first, second []string
	for column := range 120 {
		first, second = append(first, fmt.Sprint(column%2, ".5")), append(second, "2.5")
	}
	data := writeFile(t, "wide.csv", strings.Join(first, ",")+",0,0\n"+strings.Join(second, ",")+",0,1\n")
	got := succeed(t, "fit", data, "--method", "independent", "--basis-size", "4", "-o", inTempDir(t, "model.npz"))
	if want := "  x1 to x120: continuous, from 0.5 to 2.5\n  x121 to x122: categorical, each with 1 to 2 levels"; !strings.Contains(got.stderr, want) {
		t.Errorf("no %q in %s", want, got.stderr)
	}
}
