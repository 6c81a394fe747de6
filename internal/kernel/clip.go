package kernel

import "gonum.org/v1/gonum/stat/combin"

// RootTolerance is the step of Newton's method that makes a root good to about 1e-8.
// An integral that ends at the root is then good to the square of that.
const RootTolerance = 1e-4

// GreatestRoot is where the kernels put any root that is nearer to 1.
const GreatestRoot = 1 - 1e-9

// bernsteinLanes is what the kernels need for Bernstein polynomials of one order.
type bernsteinLanes struct {
	// table has each control point's binomial weights in the polynomial and in the integral.
	table   []float64
	scratch []float64
}

// The kernels' scratch starts with these rows, and ends in one for each control point.
const (
	rootRow = iota
	riseRow
	partialRow
	laneRows = 6
)

func (b *bernsteinLanes) order() int { return len(b.table) / 2 }

// maxOrder is the most control points of a polynomial.
const maxOrder = 17

var laneTables = func() (tables [maxOrder + 1][]float64) {
	for order := range tables {
		for i := range order {
			tables[order] = append(tables[order], float64(combin.Binomial(order-1, i)), float64(combin.Binomial(order, i+1)))
		}
	}
	return tables
}()

func (b *bernsteinLanes) setOrder(order int) {
	if b.table = laneTables[order]; b.scratch == nil {
		b.scratch = MakeAligned((laneRows + maxOrder) * DrawTile)
	}
}

// A RootFinder refines one root of each polynomial of a tile by Newton's method.
type RootFinder struct {
	// Control holds the Bernstein control points, and has shape (order, DrawTile).
	Control []float64
	bernsteinLanes
}

// Reset makes room for polynomials with that many control points, 2 to 17.
func (f *RootFinder) Reset(order int) {
	if f.setOrder(order); f.Control == nil {
		f.Control = MakeAligned(maxOrder * DrawTile)
	}
}

// Start gives a row its guess, and the sign of the slope at its root.
func (f *RootFinder) Start(row int, guess, rise float64) {
	f.scratch[rootRow*DrawTile+row], f.scratch[riseRow*DrawTile+row] = guess, rise
}

// Refine works on the first rows until each has taken a step below tolerance. It returns
// one bit for each that it could not settle. Without vectors that is all of them.
func (f *RootFinder) Refine(rows int, tolerance float64) (left uint32) {
	return f.refine(1<<rows-1, tolerance)
}

// Root returns a settled row's root, from 0 to GreatestRoot, and the integral from 0 to it.
func (f *RootFinder) Root(row int) (root, integral float64) {
	return f.scratch[rootRow*DrawTile+row], f.scratch[partialRow*DrawTile+row] / float64(f.order())
}

// A Clipper integrates the positive and negative parts of polynomials, one for
// each row of a tile, piece after piece.
type Clipper struct {
	// Positive and Negative sum the masses of each row's parts.
	Positive, Negative [DrawTile]float64
	bernsteinLanes
}

// Reset clears the sums, for polynomials with that many control points, 2 to 16.
func (c *Clipper) Reset(order int) {
	c.Positive, c.Negative = [DrawTile]float64{}, [DrawTile]float64{}
	c.setOrder(order)
}

// Add takes one piece of that width, whose Bernstein control points have shape
// (order, DrawTile). It stores each row's positive mass and adds to the sums.
//
// It returns one bit for each row that it has left to the caller, with masses of
// zero: those that may change sign more than once, and any whose root it could
// not settle. The portable form leaves every row that changes sign.
func (c *Clipper) Add(masses *[DrawTile]float64, control []float64, width float64) (left uint32) {
	if len(c.table) == 0 || len(control) < c.order()*DrawTile {
		panic("kernel: too few control points to clip")
	}
	return c.add(masses, control, width)
}

func (c *Clipper) addPortable(masses *[DrawTile]float64, control []float64, width float64) (left uint32) {
	order := c.order()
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
