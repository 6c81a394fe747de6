//go:build !amd64 || purego

package kernel

var (
	rowsMultiply  = rowsMultiplyPortable
	rowsOuter     = rowsOuterPortable
	rowsScale     = rowsScalePortable
	rowsNormalise = rowsNormalisePortable
	rowsBlend     = rowsBlendPortable
)
