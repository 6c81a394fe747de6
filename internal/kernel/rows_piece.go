//go:build (amd64 || arm64) && !purego

package kernel

// The outer-product kernels walk their list of rows once for each tile of the
// sum, so it is cut into pieces that stay in the first-level cache.
const rowsPiece = 48
