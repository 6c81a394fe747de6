//go:build !purego

#include "textflag.h"

// Both kernels hold a tile of 4 rows by 16 columns in V0 to V15, a row of the
// panel in V16 to V19, and a factor for each row of the tile in V20 to V23.
#define ROW(factor, a, b, c, d) \
	VFMLA V16.S4, factor.S4, a.S4 \
	VFMLA V17.S4, factor.S4, b.S4 \
	VFMLA V18.S4, factor.S4, c.S4 \
	VFMLA V19.S4, factor.S4, d.S4

#define UPDATE \
	ROW(V20, V0, V1, V2, V3)   \
	ROW(V21, V4, V5, V6, V7)   \
	ROW(V22, V8, V9, V10, V11) \
	ROW(V23, V12, V13, V14, V15)

#define CLEAR(a, b, c, d) \
	VEOR a.B16, a.B16, a.B16 \
	VEOR b.B16, b.B16, b.B16 \
	VEOR c.B16, c.B16, c.B16 \
	VEOR d.B16, d.B16, d.B16

#define STORE \
	VST1 [V0.S4, V1.S4, V2.S4, V3.S4], (R4)     \
	VST1 [V4.S4, V5.S4, V6.S4, V7.S4], (R5)     \
	VST1 [V8.S4, V9.S4, V10.S4, V11.S4], (R6)   \
	VST1 [V12.S4, V13.S4, V14.S4, V15.S4], (R7)

// func rowsMultiplyNEON(dst, left *[4]*float32, matrix *float32, inner, width int)
TEXT ·rowsMultiplyNEON(SB), NOSPLIT, $0-40
	MOVD left+8(FP), R0
	LDP  (R0), (R4, R5)
	LDP  16(R0), (R6, R7)
	MOVD matrix+16(FP), R1
	MOVD inner+24(FP), R2
	MOVD width+32(FP), R3
	CLEAR(V0, V1, V2, V3)
	CLEAR(V4, V5, V6, V7)
	CLEAR(V8, V9, V10, V11)
	CLEAR(V12, V13, V14, V15)

inner:
	VLD1    (R1), [V16.S4, V17.S4, V18.S4, V19.S4]
	ADD     R3<<2, R1
	VLD1R.P 4(R4), [V20.S4]
	VLD1R.P 4(R5), [V21.S4]
	VLD1R.P 4(R6), [V22.S4]
	VLD1R.P 4(R7), [V23.S4]
	UPDATE
	SUBS    $1, R2
	BNE     inner

	MOVD dst+0(FP), R0
	LDP  (R0), (R4, R5)
	LDP  16(R0), (R6, R7)
	STORE
	RET

// func rowsOuterNEON(sum, left, right *float32, rows *int32, count, stride, width int)
TEXT ·rowsOuterNEON(SB), NOSPLIT, $0-56
	MOVD sum+0(FP), R4
	MOVD left+8(FP), R0
	MOVD right+16(FP), R1
	MOVD rows+24(FP), R2
	MOVD count+32(FP), R3
	MOVD stride+40(FP), R8
	MOVD width+48(FP), R9
	LSL  $2, R8
	LSL  $2, R9
	ADD  R9, R4, R5
	ADD  R9, R5, R6
	ADD  R9, R6, R7
	VLD1 (R4), [V0.S4, V1.S4, V2.S4, V3.S4]
	VLD1 (R5), [V4.S4, V5.S4, V6.S4, V7.S4]
	VLD1 (R6), [V8.S4, V9.S4, V10.S4, V11.S4]
	VLD1 (R7), [V12.S4, V13.S4, V14.S4, V15.S4]

row:
	MOVW.P 4(R2), R10
	MADD   R8, R0, R10, R11
	MADD   R9, R1, R10, R12
	VLD4R  (R11), [V20.S4, V21.S4, V22.S4, V23.S4]
	VLD1   (R12), [V16.S4, V17.S4, V18.S4, V19.S4]
	UPDATE
	SUBS   $1, R3
	BNE    row

	STORE
	RET
