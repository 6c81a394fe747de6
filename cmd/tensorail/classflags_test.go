package main

import (
	"strings"
	"testing"
)

func TestClassesFromFitToSolve(t *testing.T) {
	t.Chdir(t.TempDir())
	const header, first, second = "a,b,x\n", "p,u,0.25\nq,v,0.75\np,,0.5\n", "q,u,0.125\nq,v,\np,u,0.375\n"
	all := writeFile(t, "all.csv", header+strings.Repeat(first, 20)+strings.Repeat(second, 30))
	fit := func(more ...string) []string {
		return append([]string{"fit", all, "--method", "classes", "-o", "pilot.npz"}, more...)
	}
	succeed(t, fit("--classes", "3", "--fits", "2", "--context", "chain:2", "--smoothing", "1,2,3")...)
	const summary = `{"kind":"classes","classes":3,"fits":2,"context":2,"smoothing":{"table":1,"marginal":2,"pooled":3}}`
	if got := succeed(t, "info", "pilot.npz").stdout; !strings.Contains(got, summary) {
		t.Errorf("info says %s", got)
	}
	succeed(t, "sketch", writeFile(t, "1.csv", header+strings.Repeat(first, 20)), "--like", "pilot.npz", "-o", "1.npz")
	succeed(t, "sketch", writeFile(t, "2.csv", header+strings.Repeat(second, 30)), "--like", "pilot.npz", "-o", "2.npz")
	succeed(t, "solve", "2.npz", "1.npz", "-o", "merged.npz")
	if merged, whole := succeed(t, "score", "merged.npz", all).stdout, succeed(t, "score", "pilot.npz", all).stdout; merged != whole {
		t.Errorf("the merged model scores %s, and the fit of all rows %s", merged, whole)
	}
	fail(t, 1, "classes sketch", "solve", "1.npz", "--method", "ttrs", "-o", "merged.npz")
	fail(t, 1, "no ranks", "solve", "1.npz", "--rank", "2", "-o", "merged.npz")

	succeed(t, fit("--classes", "2", "--context", "none")...)
	succeed(t, "sketch", all, "--like", "pilot.npz", "-o", "other.npz")
	fail(t, 1, "different pilots", "solve", "1.npz", "other.npz", "-o", "merged.npz")
	for _, context := range []string{"none:1", "tree:", "9", "star", "star:2"} {
		fail(t, 2, "chain:4", fit("--context", context)...)
	}
	fail(t, 2, "one number or three", fit("--smoothing", "1,2")...)
	fail(t, 2, "not a number from", fit("--smoothing", "0")...)
	fail(t, 0, "--fits has no effect", "fit", all, "--method", "chain", "--fits", "2", "-o", "pilot.npz")
}
