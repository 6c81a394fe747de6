package kernel

// AddTriples is quickest if TripleRows divides the number of rows.
const TripleRows = 8

// AddTriples adds Σ_r a[i][r]·b[j][r]·c[k][r] to dst[i][j][k], for all i, j and
// k, where dst[i][j] are stride apart. Each operand holds its vectors one after
// another, all of length rows. It is a matrix product whose Khatri-Rao operand is
// never stored.
func AddTriples(dst []float64, stride int, a, b, c []float64, rows int) {
	if addTripleVectors(dst, stride, a, b, c, rows) {
		return
	}
	const blockRows = 64
	var products [blockRows]float64
	width, out := len(c)/rows, 0
	for i := 0; i < len(a); i += rows {
		for j := 0; j < len(b); j += rows {
			for first := 0; first < rows; first += blockRows {
				pairs := products[:min(blockRows, rows-first)]
				Multiply(pairs, a[i+first:], b[j+first:])
				addDots(dst[out:][:width], pairs, c[first:], rows)
			}
			out += stride
		}
	}
}

// addDots adds to each of dst the dot product of x and a vector of c.
func addDots(dst, x, c []float64, stride int) {
	k := 0
	for ; k+4 <= len(dst); k += 4 {
		c0, c1, c2, c3 := c[k*stride:][:len(x)], c[(k+1)*stride:][:len(x)], c[(k+2)*stride:][:len(x)], c[(k+3)*stride:][:len(x)]
		var sum0, sum1, sum2, sum3 float64
		for r, value := range x {
			sum0 += value * c0[r]
			sum1 += value * c1[r]
			sum2 += value * c2[r]
			sum3 += value * c3[r]
		}
		dst[k] += sum0
		dst[k+1] += sum1
		dst[k+2] += sum2
		dst[k+3] += sum3
	}
	for ; k < len(dst); k++ {
		dst[k] += Dot(x, c[k*stride:][:len(x)])
	}
}

// Multiply stores x[i]·y[i] in each dst[i].
func Multiply(dst, x, y []float64) {
	x, y = x[:len(dst)], y[:len(dst)]
	for i := multiplyVectors(dst, x, y); i < len(dst); i++ {
		dst[i] = x[i] * y[i]
	}
}
