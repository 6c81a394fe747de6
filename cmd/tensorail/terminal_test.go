package main

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/tensorail/tensorail/sampling"
)

func TestNamesCannotSteerTheTerminal(t *testing.T) {
	const data, evil = "testdata/escape.csv", "x\x1b[31m\ry\u009b\nlines"
	model, forged := inTempDir(t, "model.npz"), inTempDir(t, "forged.npz")
	runs := []outcome{succeed(t, "fit", data, "--method", "ttrs", "-o", model)}
	density, err := sampling.Load(model)
	if err == nil {
		density, err = density.WithMetadata("diagnostics", map[string]any{"method": evil, "warnings": []string{evil},
			"sketch": json.RawMessage("{\"name\":\"\u009b\"}"), "trials": []map[string]string{{"name": evil, "note": evil}}})
	}
	if err == nil {
		err = density.Save(forged)
	}
	if err != nil {
		t.Fatal(err)
	}
	for _, args := range [][]string{
		{"info", model}, {"info", forged}, {"moments", model}, {"score", model, data}, {"marginal", model, evil},
		{"sample", model, "--given", "x\x1b[31m=1e9"}, {"fit", evil, "-o", model}, {"info", "--" + evil},
	} {
		runs = append(runs, execute(t, "", args...))
	}
	for index, run := range runs {
		if text := run.stdout + run.stderr; text == "" || strings.ContainsAny(text, "\x1b\r\u009b") || strings.Contains(text, "\nlines") {
			t.Errorf("run %d: %q", index, text)
		}
	}
	if drawn := succeed(t, "sample", model).stdout; !strings.HasPrefix(drawn, "c\x1b[31m,") {
		t.Errorf("CSV for a file is changed: %.40q", drawn)
	}
}

func TestTerminalWriter(t *testing.T) {
	const text, want = "é€\t\"a\\b\"\x1b[2J\u202e\x9b😀\r\n", "é€\t\"a\\b\"" + `\x1b[2J\u202e\x9b😀\r` + "\n"
	for cut := range len(text) {
		var shown strings.Builder
		writer := &terminalWriter{out: &shown}
		writer.Write([]byte(text[:cut]))
		if writer.Write([]byte(text[cut:])); shown.String() != want {
			t.Errorf("cut at %d: %q", cut, shown.String())
		}
	}
}

func TestTableMessagesNameFlags(t *testing.T) {
	data := writeFile(t, "stray.csv", "body mass\n1.5\noops\n2.5\n")
	fail(t, 1, "--missing=oops; to read the cells as levels, use --categorical 'body mass'", "fit", data, "--separator", ",", "-o", inTempDir(t, "model.npz"))
}
