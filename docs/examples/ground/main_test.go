package main

// The values are those of exact diagonalisation.
func Example() {
	main()
	// Output: [-8.682473 -8.502379] true
}
