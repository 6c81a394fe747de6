package main

// The target is such a sum, so the fit can be exact.
func Example() {
	main()
	// Output:
	// relative error 0.000000
}
