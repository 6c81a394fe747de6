package kernel

import "gonum.org/v1/gonum/stat/combin"

// A Clipper integrates the positive and negative parts of polynomials, one for
// each row of a tile, piece after piece.
type Clipper struct {
	// Positive and Negative sum the masses of each row's parts.
	Positive, Negative [DrawTile]float64

	// table has three numbers for each control point: its binomial weights in the
	// polynomial and in the integral, and the guess at a root just before it.
	table   []float64
	scratch []float64
}

// clipRows is the number of vectors of scratch space beside two a control point.
const clipRows = 5

// Reset clears the sums, for polynomials with that many control points, 2 to 16.
func (c *Clipper) Reset(order int) {
	c.Positive, c.Negative = [DrawTile]float64{}, [DrawTile]float64{}
	if len(c.table) == 3*order {
		return
	}
	c.table, c.scratch = nil, MakeAligned((clipRows+2*order)*DrawTile)
	for i := range order {
		c.table = append(c.table, float64(combin.Binomial(order-1, i)), float64(combin.Binomial(order, i+1))/float64(order), (float64(i)-0.5)/float64(order-1))
	}
}

// Add takes one piece of that width, whose Bernstein control points have shape
// (order, DrawTile). It stores each row's positive mass and adds to the sums.
//
// It returns one bit for each row that it has left to the caller, with masses of
// zero: those that may change sign more than once, and any whose root it could
// not settle. The portable form leaves every row that changes sign.
func (c *Clipper) Add(masses *[DrawTile]float64, control []float64, width float64) (left uint32) {
	if len(c.table) == 0 || len(control) < len(c.table)/3*DrawTile {
		panic("kernel: too few control points to clip")
	}
	return c.add(masses, control, width)
}

func (c *Clipper) addPortable(masses *[DrawTile]float64, control []float64, width float64) (left uint32) {
	order := len(c.table) / 3
	for row := range masses {
		sum, negatives := 0.0, 0
		for i := range order {
			point := control[i*DrawTile+row]
			if sum += point; point < 0 {
				negatives++
			}
		}
		masses[row] = 0
		switch mass := sum * width / float64(order); negatives {
		case 0:
			masses[row] = mass
			c.Positive[row] += mass
		case order:
			c.Negative[row] -= mass
		default:
			left |= 1 << row
		}
	}
	return left
}
