package sampling_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/sampling"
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
