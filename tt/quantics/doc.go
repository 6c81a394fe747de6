// Package quantics holds functions on grids of 2^k points as tensor trains, with a
// site of two levels for each binary digit of a point's number. A smooth function has
// low ranks, so a grid of 2^40 points costs 40 small cores.
//
//	grid, err := quantics.NewGrid(quantics.Sequential, quantics.Axis{Low: 0, High: math.Pi, Bits: 30})
//	result, err := quantics.Cross(ctx, grid, func(x []float64) float64 { return math.Sin(x[0]) }, tt.CrossOptions{})
//	two, err := quantics.Integral(grid, result.Train)
//
// [Derivative], [Laplacian] and [Fourier] are operators on such trains. Axes and the
// points of an axis count from 0. Errors wrap the sentinels of package tensor.
package quantics
