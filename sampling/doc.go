// Package sampling holds sample sets, and densities that answer questions by
// contracting a tensor train, or any other sum of tensor networks.
//
// # Rows
//
// A row is a []float64 with one cell for each [Variable], in column order: a
// level's index, or a real value. NaN is a missing cell. [Samples] streams rows in
// row-major blocks, which are read-only and valid only while they are yielded. A
// [Set] holds rows in memory and shares the slices it was made from. Package table
// reads and writes files.
//
// # Densities
//
// A [Density] is a model divided by its mass. The model is a train ([NewDensity]) or
// any sum of networks of labelled tensors ([NewNetworkDensity]). It may take the
// variables in any order, which [Density.Order] shows. Densities are immutable;
// [Density.Condition] and [Density.Marginal] return new ones, so queries compose. No
// answer depends on the model's scale or gauge, or on the number of threads, and
// long products neither overflow nor underflow.
//
// LogProb, Rand, Quantile and Mean have the signatures of gonum's stat/distmv,
// with no error result. As there, they panic on a slice whose length is not Dim,
// and Quantile on a point outside the unit cube. Score, Sample and FromUnitCube
// return errors instead.
//
// # Exact and clipped answers
//
// An estimated model may be negative in places, so there are two kinds of answer.
//
// Exact queries contract the model as it stands: LogRaw, Probability,
// Probabilities, Tabulate, Univariate, the moments and the expectations, and also
// Condition and Marginal. They are linear in the model, so a probability or a
// variance may come out negative.
//
// Draws, LogProb, Score and the maps to and from the unit cube follow one proper
// distribution, which sums to 1. It takes the variables in that order, and makes
// each one's conditional, given the cells before it, proper as follows.
//
//   - The conditional is clipped at zero.
//   - A floor is added, whose mass is the mass that was clipped. It is spread like
//     the variable's marginal over levels, and evenly over an interval, with
//     as much for each point mass as for the interval.
//   - [Density.WithFloor] adds more of it.
//   - Whatever is still zero shares a mass of 1e-12, so that no row within the
//     variables' levels and intervals is impossible.
//   - The result is normalised.
//
// A drawn cell is then rounded to its [Variable.Step]. Later cells follow the value
// before rounding.
//
// After a cell whose raw conditional is not positive, the row forgets the cells
// before it. If the cell's marginal is not positive either, it forgets that too.
//
// On a non-negative model nothing is clipped, and the two kinds agree to about
// 1e-12 for each variable. Otherwise [Density.Clipped] says how far apart they
// are. Clipping comes last: the draws of a conditioned or marginalised density,
// and LogProb of a row with missing cells, clip the exact conditional or marginal
// model, which is not the same as conditioning or marginalising the draws.
package sampling
