package sketchtest_test

import (
	"fmt"
	"log"

	"github.com/tensorail/tensorail/sketching"
	"github.com/tensorail/tensorail/sketching/sketchtest"
	"github.com/tensorail/tensorail/tt"
)

func ExampleCheck() {
	// One binary variable cannot tell three directions apart, and two can.
	p, err := tt.Random[float64](nil, []int{2, 2, 2, 2}, 3)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(sketchtest.Check(sketching.Markov{Order: 1}, p))
	fmt.Println(sketchtest.Check(sketching.Markov{Left: 1, Right: 2}, p))
	fmt.Println(sketchtest.Check(sketching.Markov{Order: 2}, p))
	// Output:
	// bond 1: condition (i) fails: the right functions keep 2 of the 3 directions
	// bond 1: condition (iii) fails: the left functions keep 2 of the 3 directions
	// <nil>
}
