package main

import (
	"strings"
	"testing"
)

func TestShardsThatAreEmptyOrNotCovered(t *testing.T) {
	t.Chdir(t.TempDir())
	pilot := writeFile(t, "pilot.csv", "a,b,n\nx,0.25,1\ny,0.5,2\n")
	succeed(t, "fit", pilot, "--weight", "n", "--method", "ttrs", "--domain=0:1", "-o", "pilot.npz")
	sketch := func(content string) []string {
		return []string{"sketch", writeFile(t, "shard.csv", content), "--like", "pilot.npz", "--weight", "n", "-o", "part.npz"}
	}
	got := succeed(t, "sketch", pilot, "--like", "pilot.npz", "-o", "full.npz")
	if !strings.Contains(got.stderr, "no variable for n") {
		t.Errorf("a forgotten weight is not told of: %s", got.stderr)
	}
	for _, content := range []string{"", "a,b,n\n", "a,b,n\nx,0.5,0\n"} {
		succeed(t, sketch(content)...)
		succeed(t, "solve", "part.npz", "full.npz", "-o", "model.npz")
		fail(t, 1, "no data", "solve", "part.npz", "-o", "model.npz")
	}
	fail(t, 1, `column a: unknown level: "z"; fit it to rows that have every level`, sketch("a,b,n\nz,0.5,1\n")...)
	fail(t, 1, "[0, 1]; fit it with a wider --domain", sketch("a,b,n\nx,1.5,1\n")...)
	fail(t, 2, "only once", "sketch", "-", "--like", "-", "-o", "part.npz")
	for _, command := range []string{"score", "impute"} {
		fail(t, 1, "none.csv: no data", command, "pilot.npz", writeFile(t, "none.csv", "a,b\n"))
	}
	fail(t, 0, "every weight is 0", "score", "pilot.npz", writeFile(t, "light.csv", "a,b,n\nx,0.5,0\n"), "--weight", "n")
}
