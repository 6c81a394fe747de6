package kernel

//go:generate go -C ../tools run ./asm/rows -out ../kernel/rows_amd64.s -stubs ../kernel/rows_stubs_amd64.go -pkg kernel

// The kernels of this file serve the forward and backward sweeps of EM, where
// the rows that share a level are multiplied by the same small matrix. A row's
// result does not depend on which other rows go with it.

// RowLanes divides the width of every matrix given to a row kernel, and
// RowDepth divides every inner size.
const (
	RowLanes = 16
	RowDepth = 4
)

// RowShape describes the operands of MultiplyRows and AddOuterRows.
type RowShape struct {
	Stride int // between the rows of left
	Inner  int // numbers used from each row of left
	Width  int // of the other two operands, which are contiguous
}

// MultiplyRows sets dst[i, :] = left[i, :Inner] · matrix for each i in rows,
// where matrix is Inner × Width.
func MultiplyRows(dst, left, matrix []float32, rows []int32, shape RowShape) {
	if shape.check(left, dst, matrix, rows) {
		rowsMultiply(dst, left, matrix, rows, shape)
	}
}

// AddOuterRows adds the outer product of left[i, :Inner] and right[i, :] to the
// Inner × Width matrix sum for each i in rows, in that order.
func AddOuterRows(sum, left, right []float32, rows []int32, shape RowShape) {
	if shape.check(left, right, sum, rows) {
		rowsOuter(sum, left, right, rows, shape)
	}
}

// check panics if a kernel would leave its operands, and reports whether there
// is any work to do.
func (s RowShape) check(left, wide, matrix []float32, rows []int32) bool {
	if len(rows) == 0 {
		return false
	}
	var highest uint32
	for _, row := range rows {
		highest = max(highest, uint32(row))
	}
	last := int(highest)
	if s.Inner <= 0 || s.Inner%RowDepth != 0 || s.Stride < 0 || last*s.Stride+s.Inner > len(left) ||
		(last+1)*s.Width > len(wide) || s.Inner*s.Width > len(matrix) {
		panic("kernel: rows do not fit their shape")
	}
	return rowsFit(len(wide), last+1, s.Width)
}

// rowsFit panics unless length holds count rows of a proper width, and reports
// whether there are any.
func rowsFit(length, count, width int) bool {
	if width <= 0 || width%RowLanes != 0 || count*width > length {
		panic("kernel: rows do not fit their width")
	}
	return count > 0
}

// ScaleRows sets dst[i*stride:][:width] = factors[i] · src[i, :].
func ScaleRows(dst []float32, stride int, src []float32, width int, factors []float32) {
	if rowsFit(len(src), len(factors), width) {
		_ = dst[(len(factors)-1)*stride:][width-1]
		rowsScale(dst, stride, src, width, factors)
	}
}

// NormaliseRows scales the first len(factors) rows of data to sum to 1, and
// stores what each was multiplied by.
func NormaliseRows(data []float32, width int, factors []float32) {
	if rowsFit(len(data), len(factors), width) {
		rowsNormalise(data, width, factors)
	}
}

// Blend holds the coefficients of BlendRows.
type Blend struct{ Keep, Gain, Floor float32 }

// BlendRows sets dst[i, j] = max(Floor, Keep·dst[i, j] + Gain·src[i, j]·factors[j])
// for every row of dst, whose width is len(factors).
func BlendRows(dst, src, factors []float32, blend Blend) {
	if count := len(dst) / len(factors); rowsFit(len(src), count, len(factors)) {
		rowsBlend(dst[:count*len(factors)], src, factors, blend)
	}
}

func rowsMultiplyPortable(dst, left, matrix []float32, rows []int32, shape RowShape) {
	width := shape.Width
	for _, row := range rows {
		out, in := dst[int(row)*width:][:width], left[int(row)*shape.Stride:][:shape.Inner]
		clear(out)
		for k := 0; k < len(in); k += RowDepth {
			rowsAddFour(out, in[k], in[k+1], in[k+2], in[k+3],
				matrix[k*width:], matrix[(k+1)*width:], matrix[(k+2)*width:], matrix[(k+3)*width:])
		}
	}
}

func rowsOuterPortable(sum, left, right []float32, rows []int32, shape RowShape) {
	width := shape.Width
	for ; len(rows) > 0; rows = rows[min(4, len(rows)):] {
		var scalars, vectors [4][]float32
		var present [4]float32
		for i := range present {
			row := int(rows[min(i, len(rows)-1)])
			scalars[i], vectors[i] = left[row*shape.Stride:], right[row*width:]
			if i < len(rows) {
				present[i] = 1
			}
		}
		for k := range shape.Inner {
			rowsAddFour(sum[k*width:][:width], scalars[0][k], present[1]*scalars[1][k], present[2]*scalars[2][k],
				present[3]*scalars[3][k], vectors[0], vectors[1], vectors[2], vectors[3])
		}
	}
}

// rowsAddFour adds a combination of four vectors to out, which spares three
// quarters of the stores.
func rowsAddFour(out []float32, a, b, c, d float32, w, x, y, z []float32) {
	w, x, y, z = w[:len(out)], x[:len(out)], y[:len(out)], z[:len(out)]
	for j := range out {
		out[j] = out[j] + a*w[j] + b*x[j] + c*y[j] + d*z[j]
	}
}

func rowsScalePortable(dst []float32, stride int, src []float32, width int, factors []float32) {
	for i, factor := range factors {
		out := dst[i*stride:][:width]
		for j, value := range src[i*width:][:width] {
			out[j] = factor * value
		}
	}
}

func rowsNormalisePortable(data []float32, width int, factors []float32) {
	for i := range factors {
		var sum float32
		for _, value := range data[i*width:][:width] {
			sum += value
		}
		factors[i] = 1 / sum
	}
	rowsScalePortable(data, width, data, width, factors)
}

func rowsBlendPortable(dst, src, factors []float32, blend Blend) {
	for start := 0; start < len(dst); start += len(factors) {
		out, in := dst[start:][:len(factors)], src[start:][:len(factors)]
		for j, factor := range factors {
			out[j] = max(blend.Floor, blend.Keep*out[j]+blend.Gain*in[j]*factor)
		}
	}
}
