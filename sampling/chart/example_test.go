package chart_test

import (
	"bytes"
	"fmt"
	"log"

	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sampling/chart"
	"github.com/tensorail/tensorail/tt"
)

func ExampleMarginal() {
	coin := func(heads, tails float64) *sampling.Density {
		train := must(tt.RankOne([]float64{heads, tails}))
		return must(sampling.NewDensity(train, []sampling.Variable{sampling.Categorical("coin", "heads", "tails")}, nil))
	}
	picture, err := chart.Marginal([]string{"coin"},
		chart.Series{Label: "truth", Density: coin(1, 1)},
		chart.Series{Label: "estimate", Density: coin(53, 47)})
	if err != nil {
		log.Fatal(err)
	}
	picture.Title = "100 tosses"

	var file bytes.Buffer // or picture.Save("coin.png")
	if err := picture.Write(&file, chart.SVG); err != nil {
		log.Fatal(err)
	}
	fmt.Println(bytes.Contains(file.Bytes(), []byte(">heads</text>")))
	// Output: true
}
