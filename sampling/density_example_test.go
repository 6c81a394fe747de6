package sampling_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

// weather is a mixture of dry days, mostly warm, and wet days, mostly cool.
func weather() *sampling.Density {
	dry := ok(tt.RankOne([]float64{0.7, 0}, []float64{0, 1}))
	wet := ok(tt.RankOne([]float64{0, 0.3}, []float64{1, 0}))
	return ok(sampling.NewDensity(ok(tt.Add(dry, wet)), []sampling.Variable{
		sampling.Categorical("sky", "dry", "wet"),
		sampling.Continuous("degrees", basis.Spline{N: 2, Low: 0, High: 30, Degree: 1}),
	}, nil))
}

func ExampleDensity_Condition() {
	cool, err := weather().Condition(sampling.Between("degrees", 0, 10))
	if err != nil {
		log.Fatal(err)
	}
	wet, err := cool.Probability(sampling.Is("sky", "wet"))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.3f of cool days are wet, and their mean is %.2f degrees\n", wet, cool.Mean(nil)[1])

	_, err = cool.Condition(sampling.Is("sky", "Wett"))
	fmt.Println(err)
	// Output:
	// 0.682 of cool days are wet, and their mean is 5.30 degrees
	// sky=Wett: unknown level "Wett"; the nearest is "wet"
}

func ExampleDensity_Univariate() {
	degrees, err := weather().Univariate("degrees")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("P(at most 15) = %.2f, mode %.0f\n", degrees.CDF(15), degrees.Mode())
	// Output: P(at most 15) = 0.40, mode 30
}

func ExampleDensity_Moment() {
	density := weather()
	mean := ok(density.Moment(map[string]int{"degrees": 1}))
	square := ok(density.Moment(map[string]int{"degrees": 2}))
	fmt.Printf("mean %.1f, variance %.1f\n", mean, square-mean*mean)
	// Output: mean 17.0, variance 71.0
}

// Sales are the degrees, less 10 on a wet day: a sum, and so a train of rank 2.
func ExampleDensity_ExpectTrain() {
	// The coefficients of two linear splines are the values at 0 and at 30 degrees.
	degrees := ok(tt.RankOne([]float64{1, 1}, []float64{0, 30}))
	rain := ok(tt.RankOne([]float64{0, -10}, []float64{1, 1}))
	sales, err := weather().ExpectTrain(ok(tt.Add(degrees, rain)), nil)
	fmt.Printf("%.1f %v\n", sales, err)
	// Output: 14.0 <nil>
}

// The two possible rows have the densities 0.7/30 and 0.3/30.
func ExampleDensity_Score() {
	density := weather()
	rows := ok(sampling.FromValues(density.Variables(), []float64{
		0, 15,
		1, 15,
		0, 45, // outside the interval
	}, nil))
	score := ok(density.Score(context.Background(), rows))
	fmt.Printf("%.2f nats, %d of %d rows impossible\n", score.MeanLogLikelihood, score.ImpossibleRows, score.Rows)
	// Output: -4.18 nats, 1 of 3 rows impossible
}

func ExampleDensity_Draws() {
	density := weather()
	score, err := density.Score(context.Background(), density.Draws(20000, rand.NewPCG(1, 2)))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%d rows, entropy about %.1f nats\n", score.Rows, -score.MeanLogLikelihood)
	// Output: 20000 rows, entropy about 3.8 nats
}

func ExampleDensity_Impute() {
	density, gap := weather(), math.NaN()
	rows, err := sampling.FromValues(density.Variables(), []float64{1, gap, gap, 25}, nil)
	if err != nil {
		log.Fatal(err)
	}
	filled, err := density.Impute(context.Background(), rows, sampling.ImputeOptions{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.0f\n", filled.Block().Values)
	// Output: [1 10 0 25]
}

func ExampleDensity_LogRaw() {
	signed := ok(tt.RankOne([]float64{0.7, 0.5, -0.2}))
	density, err := sampling.NewDensity(signed, sampling.Indexed(1, 3), nil)
	if err != nil {
		log.Fatal(err)
	}
	logAbs, sign, err := density.LogRaw([]float64{2})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("raw %.2f, drawn %.3f, clipped %.2f\n", sign*math.Exp(logAbs), math.Exp(density.LogProb([]float64{2})), density.Clipped())
	// Output: raw -0.20, drawn 0.007, clipped 0.17
}

// Clouds make rain likelier, and the sprinkler less likely. Either wets the grass.
func ExampleNewNetworkDensity() {
	table := func(entries []float64, labels ...string) *tensor.Dense[float64] {
		var axes []tensor.Axis
		for _, label := range labels {
			axes = append(axes, tensor.Dim(label, 2))
		}
		return ok(tensor.FromSlice(entries, axes...))
	}
	lawn, err := sampling.NewNetworkDensity([]sampling.Variable{
		sampling.Categorical("rain", "no", "yes"),
		sampling.Categorical("sprinkler", "off", "on"),
		sampling.Categorical("grass", "dry", "wet"),
	}, sampling.Term{Factors: []*tensor.Dense[float64]{
		table([]float64{0.5, 0.5}, "clouds"), // no variable has this name, so it is summed
		table([]float64{0.8, 0.2, 0.2, 0.8}, "clouds", "rain"),
		table([]float64{0.5, 0.5, 0.9, 0.1}, "clouds", "sprinkler"),
		table([]float64{1, 0, 0.1, 0.9, 0.1, 0.9, 0.01, 0.99}, "rain", "sprinkler", "grass"),
	}})
	if err != nil {
		log.Fatal(err)
	}
	wet := ok(lawn.Condition(sampling.Is("grass", "wet")))
	fmt.Printf("wet grass means rain with probability %.4f\n", ok(wet.Probability(sampling.Is("rain", "yes"))))
	fmt.Println("an equal train has the ranks", ok(lawn.ToTrain(0)).Train().Ranks())
	// Output:
	// wet grass means rain with probability 0.7079
	// an equal train has the ranks [4 4]
}

func ExampleDensity_Graphviz() {
	fmt.Print(weather().Graphviz())
	// Output:
	// graph model {
	// t0v0 [label="sky"]
	// t0v1 [label="degrees"]
	// t0f0 [shape=box label=0]
	// t0f0 -- t0v0
	// t0f1 [shape=box label=1]
	// t0f1 -- t0v1
	// t0f0 -- t0f1 [label=2]
	// }
}
