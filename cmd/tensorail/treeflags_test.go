package main

import (
	"math"
	"strings"
	"testing"
)

func TestTreesAndShrinkageFromFitToSolve(t *testing.T) {
	t.Chdir(t.TempDir())
	const header = "a,b,c,d\n"
	first, second := strings.Repeat("x,x,x,x\ny,y,y,x\nx,y,x,y\n", 40), strings.Repeat("y,y,y,y\nx,x,y,x\ny,x,x,x\n", 25)
	all, edges := writeFile(t, "all.csv", header+first+second), writeFile(t, "edges.csv", "a,b\na,c\na,d\n")
	shards := []string{writeFile(t, "1.csv", header+first), writeFile(t, "2.csv", header+second)}
	same := func(what string) {
		t.Helper()
		row := []float64{0, 1, 1, 0}
		if got, want := loadDensity(t, "merged.npz").LogProb(row), loadDensity(t, "whole.npz").LogProb(row); math.Abs(got-want) > 1e-9 {
			t.Errorf("%s: the parts give %v, and the fit %v", what, got, want)
		}
	}
	for _, flags := range []string{"ttrs --shrink 0.2,0.03", "tts --shrink auto", "ttns --tree 2x2 --sketch markov", "ttns --tree balanced --reorder --shrink 0.1", "ttns"} {
		succeed(t, append([]string{"fit", all, "--header", "yes", "-o", "whole.npz", "--method"}, strings.Fields(flags)...)...)
		succeed(t, "sketch", shards[0], "--like", "whole.npz", "-o", "1.npz")
		succeed(t, "sketch", shards[1], "--like", "whole.npz", "-o", "2.npz")
		succeed(t, "solve", "1.npz", "2.npz", "-o", "merged.npz")
		same(flags)
	}
	succeed(t, "fit", all, "--header", "yes", "--method", "ttns", "--shrink", "auto", "--valid", shards[0], "-o", "whole.npz")
	succeed(t, "solve", "1.npz", "2.npz", "--shrink", "auto", "--valid", shards[0], "-o", "merged.npz")
	same("chosen by solve")
	if got := succeed(t, "info", "whole.npz").stdout; !strings.Contains(got, `"edges":3`) || !strings.Contains(got, "singular values") {
		t.Errorf("info shows:\n%s", got)
	}

	fit := []string{"fit", all, "--header", "yes", "-o", "star.npz", "--method", "ttns"}
	succeed(t, append(fit, "--tree", edges)...)
	succeed(t, "sketch", all, "--like", "star.npz", "-o", "other.npz")
	fail(t, 1, "different pilots", "solve", "1.npz", "other.npz", "-o", "merged.npz")
	fail(t, 1, "use TTNS", "solve", "1.npz", "--method", "ttrs", "-o", "merged.npz")
	fail(t, 2, "--valid", "solve", "1.npz", "--shrink", "auto", "-o", "merged.npz")
	fail(t, 1, `cycle "b" - "a" - "b"`, append(fit, "--tree", writeFile(t, "cycle.csv", "a,b\nb,a\n"))...)
	fail(t, 1, "absent.csv", append(fit, "--tree", "absent.csv")...)
	fail(t, 2, "a tau of at least 0", append(fit, "--shrink", "-1")...)
	fail(t, 2, "does not work on a tree", append(fit, "--sketch", "random")...)
	fail(t, 0, "--shrink has no effect", "fit", all, "--method", "independent", "--shrink", "auto", "-o", "star.npz")
}

func TestCompareMeasuresDivergence(t *testing.T) {
	for _, model := range []string{"ising-tree", "ising-star", "ising-lattice"} {
		got := succeed(t, "compare", "--model", model, "--measure", "kl", "--sites", "6", "--rows", "500", "--seeds", "1", "-e", "ttns", "--csv", "-", "--plot", inTempDir(t, "kl.svg")).stdout
		if !strings.Contains(got, "parameters,kl_divergence,failure\nttns,6,500,") || !strings.HasSuffix(got, ",\n") {
			t.Errorf("%s:\n%s", model, got)
		}
	}
	fail(t, 2, "needs --model", "compare", "rows.csv", "--measure", "kl")
}
