package pool

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tensorail/tensorail/internal/blocks"
	"github.com/tensorail/tensorail/internal/calendar"
)

// step returns the precision of the values: the coarsest of 1, 2, 2.5 and 5 times a power
// of ten of which nearly all are multiples, or 0 if there is none.
func (t tally) step() float64 {
	// With more decimals than these, and than the range needs, a number was not rounded
	// but merely printed. Beyond mostDigits, float64 cannot tell.
	const fineDecimals, mostDigits = 6, 15
	if len(t.values) == 0 {
		return 0
	}
	magnitude := 0
	if width := t.values[len(t.values)-1] - t.values[0]; width > 0 {
		magnitude = int(min(math.Floor(math.Log10(width)), mostDigits))
	}
	for power := max(magnitude, 0); power >= max(min(magnitude, 0)-fineDecimals, -mostDigits); power-- {
		for _, tenths := range []float64{50, 25, 20, 10} {
			step := tenths * math.Pow10(max(power-1, 0)) / math.Pow10(max(1-power, 0))
			if t.isRoundedTo(step, tenths == 10 && power <= 0) {
				return step
			}
		}
	}
	return 0
}

// calendarStep is step for times that are all whole minutes, hours or the like.
func (t tally) calendarStep(layout string) float64 {
	if format := calendar.Of(layout); format != nil {
		for _, step := range format.Steps() {
			if t.isRoundedTo(step, false) {
				return step
			}
		}
	}
	return 0
}

// isRoundedTo reports whether nearly all the values are multiples of a step. A few values
// may be so by chance, so they show only a step that is their number of decimals.
func (t tally) isRoundedTo(step float64, decimals bool) bool {
	const (
		// strays is the share of the rows that may be finer, as the ages of infants are. No
		// value counts for more than that share, or many zeros would hide all the others.
		strays = 0.05
		// So many distinct values are all even once in a thousand times.
		convincing = 10
	)
	heaviest, multiples, on, off := max(1, strays*floats.Sum(t.counts)), 0, 0.0, 0.0
	for i, value := range t.values {
		if isMultiple(value, step) {
			multiples, on = multiples+1, on+min(t.counts[i], heaviest)
		} else {
			off += min(t.counts[i], heaviest)
		}
	}
	return decimals && off == 0 || multiples >= convincing && off <= strays*(on+off)
}

// isMultiple allows for the rounding of a little arithmetic, or of storage as a float32, as
// long as that is a small part of a step.
func isMultiple(value, step float64) bool {
	const doubleError, singleError, smallPart = 4e-15, 0x1p-24, 0.04
	steps := math.Abs(value / step)
	within := func(relative float64) bool {
		return relative*steps < smallPart && math.Abs(steps-math.Round(steps)) <= relative*steps
	}
	exact := step >= 1 && steps < 1<<53 && math.Mod(value, step) == 0
	return exact || within(doubleError) || float64(float32(value)) == value && within(singleError)
}

// points returns the values that are point masses, in increasing order: those that many
// rows share, and far more than share each step around them.
func (t tally) points(step float64) (points []float64) {
	const (
		// A rarer value is not worth a function, and the functions bound the cost of a fit.
		leastRows, leastShare, mostPoints = 5, 0.005, 32
		// The density around a value is judged from so many distinct values on each side. A
		// column with no more than that has no density.
		reach = 8
		// A smooth peak is less than contrast times as high as its surroundings. Chance gives
		// a column a false point about once in exp(evidence) times.
		contrast, evidence = 3, 7
	)
	least := max(leastRows, leastShare*floats.Sum(t.counts))
	candidates := slices.DeleteFunc(blocks.Upto(len(t.values)), func(i int) bool { return t.counts[i] < least })
	slices.SortStableFunc(candidates, func(a, b int) int { return cmp.Compare(t.counts[b], t.counts[a]) })
	taken := make([]bool, len(t.values))
	for _, i := range candidates {
		first, last := max(i-reach, 0), min(i+reach, len(t.values)-1)
		rows, steps := 0.0, math.Inf(1)
		if step > 0 {
			steps = (t.values[last] - t.values[first]) / step
		}
		for j := first; j <= last; j++ {
			if taken[j] {
				steps--
			} else if j != i {
				rows += t.counts[j]
			}
		}
		// The log-likelihood ratio of the value having its own share of the rows around it,
		// against that of one step.
		own, even := t.counts[i], 1/(1+steps)
		ratio := own * math.Log(own/(own+rows)/even)
		if rows > 0 {
			ratio += rows * math.Log(rows/(own+rows)/(1-even))
		}
		if taken[i] = len(t.values) <= reach || rows == 0 || own*steps >= contrast*rows && own >= contrast*t.beside(i, step) && ratio > evidence+math.Log(float64(len(t.values))); taken[i] {
			if points = append(points, t.values[i]); len(points) == mostPoints {
				break
			}
		}
	}
	slices.Sort(points)
	return points
}

// beside returns the mean of the rows one step below and above a value. Where the steps
// are coarse, these tell the top of a peak from a point mass.
func (t tally) beside(i int, step float64) (mean float64) {
	for _, j := range []int{i - 1, i + 1} {
		if j >= 0 && j < len(t.values) && math.Abs(t.values[j]-t.values[i]) < 1.5*step {
			mean += t.counts[j] / 2
		}
	}
	return mean
}
