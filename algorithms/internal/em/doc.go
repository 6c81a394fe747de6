// Package em fits non-negative tensor trains by expectation maximisation.
//
// The core of site k holds p(symbol, next state | state), so a train has mass 1
// and its bond indices are hidden states. A symbol is a level, or a B-spline
// scaled to unit mass. [Trainer] makes passes of stepwise EM over a [coded.Table], and
// [Search] chooses ranks, smoothing and a sum of several fits on validation rows.
//
// The arithmetic is float32, with the state rescaled at every site. Matrices
// are row-major and padded for the row kernels of package kernel; the padding
// holds at most the floor, and is left out of the exported cores.
package em
