package main

// At the end of a long chain the value is J₁(2t)/2t.
func Example() {
	main()
	// Output: 0.28836 true
}
