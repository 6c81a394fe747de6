package kernel

// Gemm sets c = alpha a b + beta c, on all cores when the product is large. With
// beta 0, c is not read; with alpha 0, a and b are not.
func Gemm[T Scalar](alpha T, a, b Matrix[T], beta T, c Matrix[T]) {
	gemm(alpha, &a, &b, beta, &c, true)
}

// GemmSerial is Gemm on the calling goroutine alone, and does not allocate once
// its scratch space has grown. It may round differently from Gemm.
func GemmSerial[T Scalar](alpha T, a, b Matrix[T], beta T, c Matrix[T]) {
	gemm(alpha, &a, &b, beta, &c, false)
}

func gemm[T Scalar](alpha T, a, b *Matrix[T], beta T, c *Matrix[T], threaded bool) {
	if a.Rows != c.Rows || b.Cols != c.Cols || a.Cols != b.Rows {
		panic("kernel: matrix sizes do not match")
	}
	mustHold(offsets{a.reach(), b.reach(), c.reach()}, len(a.Data), len(b.Data), len(c.Data))
	if c.Rows == 0 || c.Cols == 0 {
		return
	}
	nothingToAdd := alpha == 0 || a.Cols == 0
	if beta != 1 && (beta != 0 || nothingToAdd) {
		c.scale(beta)
	}
	if !nothingToAdd {
		multiplyMatrices(alpha, a, b, beta != 0, c, threaded)
	}
}

// multiplyMatrices sets c to alpha a b, or adds that to it. No size is 0.
func multiplyMatrices[T Scalar](alpha T, a, b *Matrix[T], add bool, c *Matrix[T], threaded bool) {
	if multiplySmall(alpha, a, b, add, c) {
		return
	}
	w := takeWorkspace[T]()
	defer w.release()
	w.given = append(w.given[:0],
		newLoop(c.Rows, a.RowStride, 0, c.RowStride),
		newLoop(c.Cols, 0, b.ColStride, c.ColStride),
		newLoop(a.Cols, a.ColStride, b.RowStride, 0)).simplify()
	w.plan.build(w.given, geometryOf[T]())
	work := job[T]{&w.plan, [3][]T{a.Data, b.Data, c.Data}, alpha, add}
	switch {
	case !threaded:
		w.perform(work, false)
	case w.plan.wantedParts() > 1:
		newPipeline[T](w.given).run(work)
	default:
		w.plan.shareEvenly()
		w.perform(work, true)
	}
}

// smallProduct is the most multiply-adds for which planning would show.
const smallProduct = 1 << 19

// multiplySmall does a small product with no plan, straight on the micro-kernel,
// and reports whether the product was fit for that.
func multiplySmall[T Scalar](alpha T, a, b *Matrix[T], add bool, c *Matrix[T]) bool {
	work := float64(c.Rows*c.Cols) * float64(a.Cols)
	if work > smallProduct {
		return false
	}
	if c.RowStride == 1 && c.Rows > 1 && (c.ColStride != 1 || c.Cols == 1 && a.RowStride == 1) {
		left, right, result := b.Transpose(), a.Transpose(), c.Transpose()
		a, b, c = &left, &right, &result
	}
	g := geometryOf[T]()
	inPlace := (b.ColStride == 1 || b.Cols == 1) && !(c.Rows > 2*g.rows && g.crowded(b.Rows, b.RowStride))
	// Vectors would be mostly empty, or packing would outweigh the product.
	skinny := c.Cols < min(4, g.lanes) || c.Rows < 4 && !inPlace
	if c.ColStride != 1 && c.Cols > 1 || skinny && work > 2048 || b.Rows*b.Cols > 4*nearbyBytes/g.bytes {
		return false
	}

	t := newTile(alpha)
	t.a, t.b, t.c, t.add = a.Data, b.Data, c.Data, add
	t.depth, t.stepA, t.stepB = a.Cols, a.ColStride, b.RowStride
	if !inPlace {
		w := takeWorkspace[T]()
		defer w.release()
		t.stepB = g.padded(b.Cols)
		t.b = w.buffer(inB, b.Rows*t.stepB)
		across, down := newLoop(b.Cols, b.ColStride, 0, 1), newLoop(b.Rows, b.RowStride, 0, t.stepB)
		movePlane(t.b, b.Data, &across, &down, 0)
	}
	var strip [maxTileRows]offsets
	for i := range min(g.rows, c.Rows) {
		strip[i][inA], strip[i][inC] = i*a.RowStride, i*c.RowStride
	}
	for row := 0; row < c.Rows; row += g.rows {
		t.atA = row * a.RowStride
		for col := 0; col < c.Cols; col += g.cols {
			t.atB, t.atC, t.cols = col, row*c.RowStride+col, min(g.cols, c.Cols-col)
			t.multiply(strip[:min(g.rows, c.Rows-row)])
		}
	}
	return true
}
