package main

import (
	"context"
	"encoding/json"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tt"
)

// weather has a known joint law: 3/6, 1/6 and 2/6 on its three distinct rows.
var weather = "sky,ground\n" + strings.Repeat("sun,dry\nsun,dry\nsun,dry\nsun,wet\nrain,wet\nrain,wet\n", 100)

func inTempDir(t *testing.T, name string) string { return filepath.Join(t.TempDir(), name) }

func loadDensity(t *testing.T, path string) *sampling.Density {
	t.Helper()
	density, err := sampling.Load(path)
	if err != nil {
		t.Fatal(err)
	}
	return density
}

func TestEveryMethodLearnsASmallTable(t *testing.T) {
	data, model := writeFile(t, "weather.csv", weather), inTempDir(t, "model.npz")
	for _, flags := range []string{
		"", "--method ttrs", "--method tts --sketch gaussian --rank 2", "--method ttrs --sketch cluster --reorder",
		"--method ttrs --sketch random --order 2", "--method em --rank 3 --valid " + data, "--method chain", "--method ttsvd",
	} {
		got := succeed(t, append([]string{"fit", data, "-o", model}, strings.Fields(flags)...)...)
		probability, err := loadDensity(t, model).Probability(sampling.Is("sky", "sun"), sampling.Is("ground", "wet"))
		if err != nil || math.Abs(probability-1.0/6) > 0.02 || got.stdout != "" || !strings.Contains(got.stderr, "ground") {
			t.Errorf("%q: probability %g, error %v, output %+v", flags, probability, err, got)
		}
	}
}

func TestFitAndInfoThroughPipes(t *testing.T) {
	fitted := execute(t, weather, "fit", "-", "-o", "-", "--method", "ttrs", "--rank", "5", "--time", "1s")
	for _, want := range []string{"clamped", "--time has no effect", "fitted 600 rows by ttrs, with ranks 2"} {
		if !strings.Contains(fitted.stderr, want) {
			t.Errorf("no %q in %q", want, fitted.stderr)
		}
	}
	var info modelInfo
	if err := json.Unmarshal([]byte(execute(t, fitted.stdout, "info", "-", "--json").stdout), &info); err != nil {
		t.Fatal(err)
	}
	if info.Method != "ttrs" || !slices.Equal(info.Ranks, []int{2}) || info.Parameters != 8 || info.Variables[1].Name != "ground" || math.Abs(info.Mass-1) > 1e-12 {
		t.Errorf("%+v", info)
	}
	if text := execute(t, fitted.stdout, "info", "-").stdout; !strings.Contains(text, "2 levels: rain, sun") || !strings.Contains(text, "singular values") {
		t.Errorf("info:\n%s", text)
	}
}

func TestFailedFitLeavesTheOldModel(t *testing.T) {
	data, model := writeFile(t, "weather.csv", weather), writeFile(t, "model.npz", "precious")
	reals := writeFile(t, "reals.csv", "a,b\n0.5,0.25\n0.125,7.5\n")
	for _, c := range []struct {
		status int
		want   string
		args   []string
	}{
		{2, "too few arguments", nil},
		{2, `"0" is not a whole number`, []string{data, "--rank", "0"}},
		{2, `method "magic"`, []string{data, "--method", "magic"}},
		{2, "A below B", []string{data, "--domain=3:1"}},
		{2, "not recursive", []string{data, "--method", "ttrs", "--sketch", "gaussian"}},
		{2, "would replace the input", []string{model}},
		{1, "3 ranks for 2 variables", []string{data, "--method", "ttrs", "--rank", "1,2,3"}},
		{1, "absent.csv", []string{"absent.csv"}},
		{1, "[0, 1]", []string{reals, "--method", "ttrs", "--domain=0:1"}},
		{1, "empty.csv", []string{writeFile(t, "empty.csv", "")}},
	} {
		fail(t, c.status, c.want, append([]string{"fit", "-o", model}, c.args...)...)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if status := (&app{stdout: io.Discard, stderr: io.Discard}).run(ctx, []string{"fit", data, "-o", model}); status != 1 {
		t.Errorf("interrupted: status %d", status)
	}
	if content, _ := os.ReadFile(model); string(content) != "precious" {
		t.Errorf("the old file now holds %.20q", content)
	}
	fail(t, 1, "model.npz", "info", model)
	fail(t, 1, "absent", "fit", data, "-o", inTempDir(t, "absent/model.npz"))
}

func TestDemo(t *testing.T) {
	t.Chdir(t.TempDir())
	got := succeed(t, "demo")
	if written, _ := os.ReadDir("."); len(written) > 0 || !strings.Contains(got.stdout, "all cells: 0.0") {
		t.Errorf("wrote %v and printed\n%s", written, got.stdout)
	}
	succeed(t, "demo", "--out", "out")
	if picture, _ := os.ReadFile("out/conditional.png"); !strings.HasPrefix(string(picture), "\x89PNG") || loadDensity(t, "out/model.npz").Dim() != demoSites {
		t.Errorf("picture %.8q", picture)
	}
}

func TestShardsSolveToTheSinglePassFit(t *testing.T) {
	t.Chdir(t.TempDir())
	succeed(t, "demo", "--out", ".")
	content, _ := os.ReadFile("samples.csv")
	lines := slices.Collect(strings.Lines(string(content)))[:3001]
	shard := func(from, to int) string {
		return writeFile(t, "shard.csv", lines[0]+strings.Join(lines[1+from:1+to], ""))
	}
	for _, flags := range []string{"--method ttrs --order 2 --reorder", "--method tts --sketch gaussian", "--method ttrs --continuous x2,x3 --basis-size 3"} {
		succeed(t, append([]string{"fit", shard(0, 3000), "-o", "whole.npz"}, strings.Fields(flags)...)...)
		succeed(t, "sketch", shard(0, 1), "--like", "whole.npz", "-o", "a.npz")
		succeed(t, "sketch", shard(1, 1), "--like", "whole.npz", "-o", "empty.npz")
		succeed(t, "sketch", shard(1, 700), shard(700, 3000), "--like", "whole.npz", "-o", "b.npz")
		for _, parts := range [][]string{{"a.npz", "empty.npz", "b.npz"}, {"empty.npz", "b.npz", "a.npz"}} {
			succeed(t, append([]string{"solve", "-o", "merged.npz"}, parts...)...)
			whole, merged := loadDensity(t, "whole.npz"), loadDensity(t, "merged.npz")
			if distance, err := tt.RelativeDistance(merged.Train(), whole.Train()); !(distance < 1e-9) || err != nil || !slices.Equal(whole.Order(), merged.Order()) {
				t.Errorf("%s, %v: off by %g, error %v", flags, parts, distance, err)
			}
		}
	}
	succeed(t, "sketch", shard(0, 9), "--like", "model.npz", "-o", "other.npz")
	part, _ := os.ReadFile("a.npz")
	fail(t, 1, "do not belong together", "solve", "a.npz", "other.npz", "-o", "x.npz")
	fail(t, 1, "cut.npz", "solve", writeFile(t, "cut.npz", string(part[:len(part)/2])), "-o", "x.npz")
	fail(t, 1, "whole.npz", "solve", "whole.npz", "-o", "x.npz")
	fail(t, 1, "rows", "solve", "empty.npz", "-o", "x.npz")
}
