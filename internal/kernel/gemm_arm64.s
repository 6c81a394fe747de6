//go:build !purego

#include "textflag.h"

#define ZERO(v0, v1, v2, v3) \
	VEOR v0.B16, v0.B16, v0.B16 \
	VEOR v1.B16, v1.B16, v1.B16 \
	VEOR v2.B16, v2.B16, v2.B16 \
	VEOR v3.B16, v3.B16, v3.B16

// ADD_ROW adds factor times the row of B in V24 to V27 to four sums.
#define ADD_ROW(factor, v0, v1, v2, v3) \
	VFMLA factor.D2, V24.D2, v0.D2 \
	VFMLA factor.D2, V25.D2, v1.D2 \
	VFMLA factor.D2, V26.D2, v2.D2 \
	VFMLA factor.D2, V27.D2, v3.D2

// func tileNEON(sums *[6][8]float64, a *[6]unsafe.Pointer, b unsafe.Pointer, depth, stepA, stepB int)
TEXT ·tileNEON(SB), NOSPLIT, $0-48
	MOVD sums+0(FP), R0
	MOVD a+8(FP), R1
	MOVD b+16(FP), R2
	MOVD depth+24(FP), R3
	MOVD stepA+32(FP), R4
	MOVD stepB+40(FP), R5
	LDP  (R1), (R6, R7)
	LDP  16(R1), (R8, R9)
	LDP  32(R1), (R10, R11)
	ZERO(V0, V1, V2, V3)
	ZERO(V4, V5, V6, V7)
	ZERO(V8, V9, V10, V11)
	ZERO(V12, V13, V14, V15)
	ZERO(V16, V17, V18, V19)
	ZERO(V20, V21, V22, V23)

step:
	VLD1.P  (R2)(R5), [V24.D2, V25.D2, V26.D2, V27.D2]
	VLD1R.P (R6)(R4), [V28.D2]
	VLD1R.P (R7)(R4), [V29.D2]
	VLD1R.P (R8)(R4), [V30.D2]
	VLD1R.P (R9)(R4), [V31.D2]
	ADD_ROW(V28, V0, V1, V2, V3)
	VLD1R.P (R10)(R4), [V28.D2]
	ADD_ROW(V29, V4, V5, V6, V7)
	VLD1R.P (R11)(R4), [V29.D2]
	ADD_ROW(V30, V8, V9, V10, V11)
	ADD_ROW(V31, V12, V13, V14, V15)
	ADD_ROW(V28, V16, V17, V18, V19)
	ADD_ROW(V29, V20, V21, V22, V23)
	SUBS    $1, R3
	BNE     step

	VST1.P [V0.D2, V1.D2, V2.D2, V3.D2], 64(R0)
	VST1.P [V4.D2, V5.D2, V6.D2, V7.D2], 64(R0)
	VST1.P [V8.D2, V9.D2, V10.D2, V11.D2], 64(R0)
	VST1.P [V12.D2, V13.D2, V14.D2, V15.D2], 64(R0)
	VST1.P [V16.D2, V17.D2, V18.D2, V19.D2], 64(R0)
	VST1.P [V20.D2, V21.D2, V22.D2, V23.D2], 64(R0)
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
	ADD_ROW(V24, V0, V1, V2, V3)
	ADD_ROW(V25, V4, V5, V6, V7)
	ADD_ROW(V26, V8, V9, V10, V11)
	ADD_ROW(V27, V12, V13, V14, V15)
	SUBS $1, R0
	BGT  round
	RET
