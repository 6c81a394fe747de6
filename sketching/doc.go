// Package sketching reduces samples, tensors and trains to the small arrays from
// which package algorithms solves for a tensor train.
//
// A sketch gives each bond k of a chain of variables some left functions S_k of
// the variables up to site k, and some right functions T_{k+1} of the rest. With
// φ the basis of site k, the [Moments] of a density p are
//
//	Φ_k(β, j, γ) = E_p[ S_{k-1}(β) · φ_j(x_k) · T_{k+1}(γ) ].
//
// [Markov], [Cluster] and [RandomTrain] are [Recursive] sketches, which TT-RS
// needs. [Gaussian] is a plain [Sketch], for TT-S. A sketch of your own
// implements [Cores] or [Functions], and package sketchtest checks it.
//
// [OnTree] puts a sketch on a [Tree] instead, where one of your own implements [Sides].
// [WithShrinkage] adds the sums that a shrunk solve needs.
//
// An [Accumulator] sums Φ over rows, on all cores and in memory that does not
// grow with the rows. The same blocks give the same bits on any number of
// threads. Accumulators merge, and can be saved to merge elsewhere. [OfTensor],
// [OfTrain] and [OfDensity] take the moments of a known function instead.
//
// Sites and bonds count from 0 along the chain, and bond k joins sites k and
// k+1. Variables and rows are always in column order. Arrays are row-major.
// Nothing passed in is modified, and what Moments returns is read-only.
package sketching
