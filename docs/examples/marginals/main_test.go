package main

// The figures are those of summing the eight cases one by one.
func Example() {
	main()
	// Output:
	// P(wet) = 0.6471
	// P(cloudy | wet) = 0.5758
	// P(sprinkler | wet) = 0.4298
	// P(rain | wet) = 0.7079
}
