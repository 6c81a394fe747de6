package sampling_test

import (
	"fmt"
	"log"
	"math"

	"github.com/tensorail/tensorail/sampling"
)

func ExampleFromValues() {
	vars := []sampling.Variable{sampling.Categorical("sex", "female", "male"), sampling.Continuous("mass", nil)}
	birds, err := sampling.FromValues(vars, []float64{
		0, 3.8,
		1, math.NaN(), // a missing cell
		2, 4.1,
	}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(birds.Len(), birds.Block().Column(nil, 1))
	fmt.Println(birds.Block().Check(vars))
	// Output:
	// 3 [3.8 NaN 4.1]
	// row 3, column 1 (sex): unknown level: index 2 is not a whole number from 0 to 1
}
