//go:build !purego

#include "textflag.h"

#define ZERO(v0, v1, v2, v3) \
	VEOR v0.B16, v0.B16, v0.B16 \
	VEOR v1.B16, v1.B16, v1.B16 \
	VEOR v2.B16, v2.B16, v2.B16 \
	VEOR v3.B16, v3.B16, v3.B16

// ADD_ROW adds factor times the row of B in V24 to V27 to four sums.
#define ADD_ROW(lanes, factor, v0, v1, v2, v3) \
	VFMLA factor.lanes, V24.lanes, v0.lanes \
	VFMLA factor.lanes, V25.lanes, v1.lanes \
	VFMLA factor.lanes, V26.lanes, v2.lanes \
	VFMLA factor.lanes, V27.lanes, v3.lanes

// TILE is the body of a tile kernel, whose vectors have those lanes.
#define TILE(lanes) \
	LDP (R1), (R6, R7) \
	LDP 16(R1), (R8, R9) \
	LDP 32(R1), (R10, R11) \
	ZERO(V0, V1, V2, V3) \
	ZERO(V4, V5, V6, V7) \
	ZERO(V8, V9, V10, V11) \
	ZERO(V12, V13, V14, V15) \
	ZERO(V16, V17, V18, V19) \
	ZERO(V20, V21, V22, V23) \
step: \
	VLD1.P (R2)(R5), [V24.lanes, V25.lanes, V26.lanes, V27.lanes] \
	VLD1R.P (R6)(R4), [V28.lanes] \
	VLD1R.P (R7)(R4), [V29.lanes] \
	VLD1R.P (R8)(R4), [V30.lanes] \
	VLD1R.P (R9)(R4), [V31.lanes] \
	ADD_ROW(lanes, V28, V0, V1, V2, V3) \
	VLD1R.P (R10)(R4), [V28.lanes] \
	ADD_ROW(lanes, V29, V4, V5, V6, V7) \
	VLD1R.P (R11)(R4), [V29.lanes] \
	ADD_ROW(lanes, V30, V8, V9, V10, V11) \
	ADD_ROW(lanes, V31, V12, V13, V14, V15) \
	ADD_ROW(lanes, V28, V16, V17, V18, V19) \
	ADD_ROW(lanes, V29, V20, V21, V22, V23) \
	SUBS $1, R3 \
	BNE step \
	VST1.P [V0.lanes, V1.lanes, V2.lanes, V3.lanes], 64(R0) \
	VST1.P [V4.lanes, V5.lanes, V6.lanes, V7.lanes], 64(R0) \
	VST1.P [V8.lanes, V9.lanes, V10.lanes, V11.lanes], 64(R0) \
	VST1.P [V12.lanes, V13.lanes, V14.lanes, V15.lanes], 64(R0) \
	VST1.P [V16.lanes, V17.lanes, V18.lanes, V19.lanes], 64(R0) \
	VST1.P [V20.lanes, V21.lanes, V22.lanes, V23.lanes], 64(R0)

// func tile64NEON(sums unsafe.Pointer, a *[6]unsafe.Pointer, b unsafe.Pointer, depth, stepA, stepB int)
TEXT ·tile64NEON(SB), NOSPLIT, $0-48
	MOVD sums+0(FP), R0
	MOVD a+8(FP), R1
	MOVD b+16(FP), R2
	MOVD depth+24(FP), R3
	MOVD stepA+32(FP), R4
	MOVD stepB+40(FP), R5
	TILE(D2)
	RET

// func tile32NEON(sums unsafe.Pointer, a *[6]unsafe.Pointer, b unsafe.Pointer, depth, stepA, stepB int)
TEXT ·tile32NEON(SB), NOSPLIT, $0-48
	MOVD sums+0(FP), R0
	MOVD a+8(FP), R1
	MOVD b+16(FP), R2
	MOVD depth+24(FP), R3
	MOVD stepA+32(FP), R4
	MOVD stepB+40(FP), R5
	TILE(S4)
	RET

// func spinNEON(rounds int)
TEXT ·spinNEON(SB), NOSPLIT, $0-8
	MOVD rounds+0(FP), R0
	ZERO(V0, V1, V2, V3)
	ZERO(V4, V5, V6, V7)
	ZERO(V8, V9, V10, V11)
	ZERO(V12, V13, V14, V15)
	ZERO(V24, V25, V26, V27)

round:
	ADD_ROW(D2, V24, V0, V1, V2, V3)
	ADD_ROW(D2, V25, V4, V5, V6, V7)
	ADD_ROW(D2, V26, V8, V9, V10, V11)
	ADD_ROW(D2, V27, V12, V13, V14, V15)
	SUBS $1, R0
	BGT  round
	RET
