// Package kernel holds the inner loops: matrix product, contraction,
// transposition and vector operations.
//
// Each has assembly, chosen at run time, and a portable twin that the build tag
// purego selects. On one machine a result has the same bits on any number of
// threads; processors with different vector units may round differently.
//
// Strides count elements and are never negative. An output must not overlap an
// input, nor itself. Callers validate sizes that come from data: here a mismatch
// or a slice too short for its strides is a bug, and panics.
package kernel
