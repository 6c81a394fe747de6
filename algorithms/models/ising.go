package models

// Ising returns the paper's order-2 chain on the given spin values, with
// probability proportional to exp(beta·Σ x_i·x_j/(1+|i-j|)). The sum runs over
// the ordered pairs with |i-j| ≤ 2, the diagonal included. The paper uses
// beta = 0.4 on {-1, 1} and beta = 0.2 on {-2, ..., 2}.
func Ising(sites int, spins []float64, beta float64) (*Model, error) {
	return onGrid(sites, spins, 2, func(_ int, window []float64) float64 {
		last := len(window) - 1
		coupling := window[last] * window[last]
		for at, spin := range window[:last] {
			coupling += 2 * spin * window[last] / float64(1+last-at)
		}
		return -beta * coupling
	})
}
