package main

func Example() {
	main()
	// Output:
	// amplitude (-0.00356763+0.00159084i), discarded 0.000000
	// formula   (-0.00356763+0.00159084i)
}
