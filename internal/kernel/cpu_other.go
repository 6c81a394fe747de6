//go:build !amd64 || purego

package kernel

// HasAVX2 and HasAVX512 are false in a build without amd64 assembly.
var HasAVX2, HasAVX512 bool
