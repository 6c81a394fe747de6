package main

// The integral is 1/36.
func Example() {
	main()
	// Output: 0.02778 true
}
