//go:build !purego

package kernel

import "golang.org/x/sys/cpu"

// HasAVX2 reports AVX2 with FMA, and HasAVX512 the F, DQ, BW and VL subsets as
// well, and BMI2, which makes the masks of partial vectors.
// GODEBUG=cpu.avx512f=off turns the second off.
var (
	HasAVX2   = cpu.X86.HasAVX2 && cpu.X86.HasFMA
	HasAVX512 = HasAVX2 && cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ && cpu.X86.HasAVX512BW && cpu.X86.HasAVX512VL && cpu.X86.HasBMI2
)
