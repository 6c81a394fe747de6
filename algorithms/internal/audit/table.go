package audit

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// A table is the joint weights of the bins of two columns, row-major.
type table struct {
	rows, columns int
	cells         []float64
}

func newTable(rows, columns int) table { return table{rows, columns, make([]float64, rows*columns)} }

func (t table) row(i int) []float64 { return t.cells[i*t.columns:][:t.columns] }

func (t table) margins() (rows, columns []float64) {
	rows, columns = make([]float64, t.rows), make([]float64, t.columns)
	for i := range rows {
		rows[i] = floats.Sum(t.row(i))
		floats.Add(columns, t.row(i))
	}
	return rows, columns
}

func (t table) transposed() table {
	flipped := newTable(t.columns, t.rows)
	for at, cell := range t.cells {
		flipped.row(at % t.columns)[at/t.columns] = cell
	}
	return flipped
}

// merged sums blocks of so many rows and columns.
func (t table) merged(rows, columns int) table {
	coarse := newTable((t.rows+rows-1)/rows, (t.columns+columns-1)/columns)
	for at, cell := range t.cells {
		coarse.row(at / t.columns / rows)[at%t.columns/columns] += cell
	}
	return coarse
}

// tabulate counts the rows that have both cells. Unless the weights count repeated rows,
// it scales the table to the number of equal rows that would be as noisy.
func tabulate(a, b binned, weights []float64, counts bool) table {
	sums, squares := newTable(a.bins(), b.bins()), newTable(a.bins(), b.bins())
	for row, weight := range weights {
		if i, j := a.cells[row], b.cells[row]; i != noBin && j != noBin {
			at := int(i)*sums.columns + int(j)
			sums.cells[at] += weight
			squares.cells[at] += weight * weight
		}
	}
	if counts || floats.Sum(squares.cells) == 0 {
		return sums
	}
	// The weight of a typical row is taken over all rows, as Kish does, and over the cells,
	// as Rao and Scott do: heavy rows may gather in rare cells.
	byCell, filled := 0.0, 0.0
	for at, sum := range sums.cells {
		if sum > 0 {
			byCell, filled = byCell+squares.cells[at]/sum, filled+1
		}
	}
	floats.Scale(1/max(floats.Sum(squares.cells)/floats.Sum(sums.cells), byCell/filled), sums.cells)
	return sums
}

// rake returns the model's law of the column after each row, once its table has been scaled
// to the data's margins. That leaves its dependence alone to be judged: margins differ
// where they are smoothed, or where cells are missing for a reason.
func rake(model, data table) table {
	// A cell that the model rules out, or makes negative, costs a row about 20 nats.
	const least, sweeps = 1e-9, 12
	rows, columns := data.margins()
	raked, reached := newTable(model.rows, model.columns), make([]float64, model.columns)
	for at, probability := range model.cells {
		raked.cells[at] = max(probability, least)
	}
	for sweep := 0; ; sweep++ {
		clear(reached)
		for i, weight := range rows {
			floats.Scale(1/floats.Sum(raked.row(i)), raked.row(i))
			floats.AddScaled(reached, weight, raked.row(i))
		}
		if sweep == sweeps {
			return raked
		}
		floats.DivTo(reached, columns, reached)
		for j := range reached {
			reached[j] = max(reached[j], least)
		}
		for i := range rows {
			floats.Mul(raked.row(i), reached)
		}
	}
}

// divergences returns how far the data are from independence and from a raked model, in nats
// a row, each less what noise adds to it.
func divergences(data, raked table) (information, lost float64) {
	rows, columns := data.margins()
	total, freedom := floats.Sum(rows), filled(data.cells)-filled(rows)-filled(columns)+1
	for at, weight := range data.cells {
		if weight > 0 {
			share := weight / rows[at/data.columns]
			information += weight * math.Log(share*total/columns[at%data.columns])
			lost += weight * math.Log(share/raked.cells[at])
		}
	}
	noise := max(0, freedom) / 2
	return (information - noise) / total, (lost - noise) / total
}

func filled(weights []float64) float64 {
	return float64(floats.Count(func(weight float64) bool { return weight > 0 }, weights))
}

// priors are the weights, in rows, that a rival gives to the model: see [evidence].
var priors = []float64{1, 4, 16, 64, 256}

// evidence returns the logarithm of the odds by which the data favour a rival over a raked
// model. The rival predicts each row from the counts of those before it, with the model as its
// Dirichlet prior. If the model is right, odds of k arise once in k times at most, however
// sparse the table is, which a chi-squared test cannot promise.
func evidence(data, raked table) float64 {
	logGamma := func(x float64) float64 {
		value, _ := math.Lgamma(x)
		return value
	}
	rows, _ := data.margins()
	odds := make([]float64, len(priors))
	for k, prior := range priors {
		for _, weight := range rows {
			odds[k] += logGamma(prior) - logGamma(prior+weight)
		}
		for at, weight := range data.cells {
			if share := raked.cells[at]; weight > 0 {
				odds[k] += logGamma(prior*share+weight) - logGamma(prior*share) - weight*math.Log(share)
			}
		}
	}
	return floats.LogSumExp(odds) - math.Log(float64(len(odds)))
}
