package kernel

// PassRows is how many rows a Pass takes at once.
const PassRows = 4

// A Pass does all that a step of a Householder reduction asks of a few rows, while
// it reads them once. Its vectors have one length.
type Pass[T Scalar] struct {
	X, Y, V, Sums []T
	Stride        int // from row to row
	Weights       [3][PassRows]T
	Dots          [PassRows]T
}

// Run does this for each i, on the columns from the given one on:
//
//	rows[i] += Weights[0][i] X + Weights[1][i] Y
//	Dots[i] = rows[i]·V
//	Sums += Weights[2][i] summed[i]
//
// The summed rows are the same rows, or none of them.
func (p *Pass[T]) Run(rows, summed []T, from int) {
	length := len(p.V)
	if min(len(rows), len(summed)) < (PassRows-1)*p.Stride+length || p.Stride < length || min(len(p.X), len(p.Y), len(p.Sums)) < length {
		panic("kernel: a pass is longer than its rows or vectors")
	}
	p.runVector(rows, summed, from)
}

func (p *Pass[T]) runPortable(rows, summed []T, from int) {
	v := p.V[from:]
	x, y, sums := p.X[from:][:len(v)], p.Y[from:][:len(v)], p.Sums[from:][:len(v)]
	for i := range PassRows {
		row, other := rows[i*p.Stride+from:][:len(v)], summed[i*p.Stride+from:][:len(v)]
		ofX, ofY, inSums := p.Weights[0][i], p.Weights[1][i], p.Weights[2][i]
		var dot T
		for j := range v {
			row[j] += ofX*x[j] + ofY*y[j]
			dot += row[j] * v[j]
			sums[j] += inSums * other[j]
		}
		p.Dots[i] = dot
	}
}
