package chart_test

import (
	"bytes"
	"encoding/xml"
	"errors"
	"image/png"
	"io"
	"slices"
	"testing"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sampling/chart"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var awkwardLevels = []string{"<script>alert(1)</script>", `a & "b"`, `$\frac{1$`, "]]>"}

func series(label string, weights ...float64) chart.Series {
	vars := []sampling.Variable{
		sampling.Categorical("<kind>", append(slices.Clone(awkwardLevels), "bell\a")...),
		sampling.Continuous("size", basis.Legendre{N: 2, Low: 1, High: 3}),
		sampling.Categorical("side", "left", "right"),
	}
	train := must(tt.RankOne([]float64{1, 2, 3, -1, 1}, []float64{1, 0.5}, weights))
	return chart.Series{Label: label, Density: must(sampling.NewDensity(train, vars, nil))}
}

// textsOf parses an SVG, and returns what its text elements hold.
func textsOf(t *testing.T, picture *chart.Chart) (texts []string) {
	var file bytes.Buffer
	if err := picture.Write(&file, chart.SVG); err != nil {
		t.Fatal(err)
	}
	for decoder := xml.NewDecoder(&file); ; {
		token, err := decoder.Token()
		if err == io.EOF {
			return texts
		}
		if err != nil {
			t.Fatal(err)
		}
		switch token := token.(type) {
		case xml.StartElement:
			if !slices.Contains([]string{"svg", "g", "path", "text"}, token.Name.Local) {
				t.Fatalf("the SVG has an element %s", token.Name.Local)
			}
		case xml.CharData:
			texts = append(texts, string(token))
		}
	}
}

func TestNamesStayText(t *testing.T) {
	for _, names := range [][]string{{"<kind>"}, {"<kind>", "size"}, {"side", "<kind>"}} {
		picture := must(chart.Marginal(names, series("<b>truth</b>", 1, 1), series("estimate", 1, 2)))
		picture.Title = "<title/>"
		texts := textsOf(t, picture)
		for _, want := range append([]string{"<kind>", "<b>truth</b>", "estimate", "<title/>", "bell "}, awkwardLevels...) {
			if !slices.Contains(texts, want) {
				t.Errorf("the chart of %q lacks the text %q", names, want)
			}
		}
	}
}

func TestAxesCoverWhatTheEvidenceAllows(t *testing.T) {
	density := series("", 1, 1).Density
	for want, evidence := range map[string]sampling.Evidence{"2.02": sampling.Between("size", 2, 2.1), "2.125": sampling.Equals("size", 2.125)} {
		texts := textsOf(t, must(chart.Marginal([]string{"size"}, chart.Series{Density: must(density.Condition(evidence))})))
		if !slices.Contains(texts, want) || slices.Contains(texts, "3") {
			t.Errorf("given %v, the labels are %q", evidence, texts)
		}
	}
}

func TestBarsAreInProportion(t *testing.T) {
	var file bytes.Buffer
	if err := must(chart.Marginal([]string{"side"}, series("", 1, 3))).Write(&file, chart.PNG); err != nil {
		t.Fatal(err)
	}
	image := must(png.Decode(&file))
	var heights [2]float64
	for side, x := range []int{image.Bounds().Dx() / 3, 3 * image.Bounds().Dx() / 4} {
		for y := range image.Bounds().Dy() {
			if red, _, blue, _ := image.At(x, y).RGBA(); blue > red+0x4000 {
				heights[side]++
			}
		}
	}
	if ratio := heights[1] / heights[0]; !(ratio > 2.95 && ratio < 3.05) {
		t.Errorf("the bars are %v pixels high, want 1 to 3", heights)
	}
}

func TestBadChartsAreErrors(t *testing.T) {
	one := series("", 1, 1)
	fixed := chart.Series{Density: must(one.Density.Condition(sampling.Equals("size", 2)))}
	levels := slices.Repeat([]float64{1}, 600)
	wide := chart.Series{Density: must(sampling.NewDensity(must(tt.RankOne(levels, levels)), sampling.Indexed(2, len(levels)), nil))}
	refusal := func(names []string, series ...chart.Series) error {
		_, err := chart.Marginal(names, series...)
		return err
	}
	for _, c := range []struct{ err, want error }{
		{refusal(nil, one), tensor.ErrShape},
		{refusal([]string{"size"}), tensor.ErrShape},
		{refusal([]string{"size"}, chart.Series{}), sampling.ErrEmpty},
		{refusal([]string{"x1", "x2"}, wide), tensor.ErrTooLarge},
		{refusal([]string{"mass"}, one), sampling.ErrVariable},
		{refusal([]string{"size"}, one, fixed), sampling.ErrVariable},
		{must(chart.Marginal([]string{"size"}, one)).Save(t.TempDir() + "/size.gif"), tensor.ErrOption},
		{new(chart.Chart).Write(io.Discard, chart.PNG), sampling.ErrEmpty},
	} {
		if !errors.Is(c.err, c.want) {
			t.Errorf("got %v, want %v", c.err, c.want)
		}
	}
}
