//go:build !amd64 || purego

package kernel

// level2Bytes is a modest guess at one core's share of the second-level cache.
var level2Bytes = 512 << 10

func dotVector[T Scalar](x, y []T) T { return dotPortable(x, y) }

func axpyVector[T Scalar](alpha T, x, y []T) { axpyPortable(alpha, x, y) }

func scaleVector[T Scalar](alpha T, x []T) { scalePortable(alpha, x) }

func (p *Pass[T]) runVector(rows, summed []T, from int) { p.runPortable(rows, summed, from) }

func gatherVector(dst, src Matrix[float64], rows []int32, factors []float64, step int) {
	gatherPortable(dst, src, rows, factors, step)
}

func movePlane[T Scalar](dst, src []T, inner, outer *loop, _ int) {
	movePlanePortable(dst, src, inner, outer)
}
