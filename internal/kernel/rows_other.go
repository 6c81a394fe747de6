//go:build !amd64 || purego

package kernel

var (
	rowsScale     = rowsScalePortable
	rowsNormalise = rowsNormalisePortable
	rowsBlend     = rowsBlendPortable
)
