package npy

import (
	"encoding/binary"
	"math"
	"math/bits"
	"unsafe"
)

// Element is the set of types that blocks are read as and written from.
type Element interface {
	int8 | int16 | int32 | int64 | uint8 | uint16 | uint32 | uint64 | float32 | float64 | complex64 | complex128
}

// number is an Element that is real, or one part of a complex one.
type number interface {
	int8 | int16 | int32 | int64 | uint8 | uint16 | uint32 | uint64 | float32 | float64
}

var nativeBigEndian = binary.NativeEndian.Uint16([]byte{0, 1}) == 1

// nativeHeader returns the header of an array of E as it lies in memory.
func nativeHeader[E Element](shape ...int) Header {
	header := Header{Shape: shape, Kind: Uint, ItemSize: sizeOf[E](), BigEndian: nativeBigEndian && sizeOf[E]() > 1}
	switch any(E(0)).(type) {
	case int8, int16, int32, int64:
		header.Kind = Int
	case float32, float64:
		header.Kind = Float
	case complex64, complex128:
		header.Kind = Complex
	}
	return header
}

func sizeOf[E Element]() int { return int(unsafe.Sizeof(E(0))) }

// viewAs sees the memory of values, which must be aligned for To, as To.
func viewAs[To, From Element](values []From) []To {
	return unsafe.Slice((*To)(unsafe.Pointer(unsafe.SliceData(values))), len(values)*sizeOf[From]()/sizeOf[To]())
}

// parts returns how many numbers make an element.
func (h Header) parts() int {
	if h.Kind == Complex {
		return 2
	}
	return 1
}

// makeNative puts raw elements in the machine's byte order, and makes booleans 0 or 1.
func (h Header) makeNative(raw []byte) {
	switch width := h.ItemSize / h.parts(); {
	case h.Kind == Bool:
		makeBinary(raw)
	case h.BigEndian == nativeBigEndian:
	case width == 2:
		apply(viewAs[uint16](raw), bits.ReverseBytes16)
	case width == 4:
		apply(viewAs[uint32](raw), bits.ReverseBytes32)
	case width == 8:
		apply(viewAs[uint64](raw), bits.ReverseBytes64)
	}
}

func apply[E any](values []E, change func(E) E) {
	for i, value := range values {
		values[i] = change(value)
	}
}

// makeBinary turns every byte that is not 0 into 1, eight at a time.
func makeBinary(raw []byte) {
	const low7, ones = 0x7f7f7f7f7f7f7f7f, 0x0101010101010101
	for ; len(raw) >= 8; raw = raw[8:] {
		word := binary.NativeEndian.Uint64(raw)
		binary.NativeEndian.PutUint64(raw, ((word&low7+low7)|word)>>7&ones)
	}
	apply(raw, func(value byte) byte { return min(value, 1) })
}

// convert fills dst from raw elements in native form, and returns the position
// of the first that E cannot hold, or -1.
func convert[E Element](dst []E, raw []byte, from Header) int {
	switch dst := any(dst).(type) {
	case []int8:
		return convertTo(dst, 1, raw, from)
	case []int16:
		return convertTo(dst, 1, raw, from)
	case []int32:
		return convertTo(dst, 1, raw, from)
	case []int64:
		return convertTo(dst, 1, raw, from)
	case []uint8:
		return convertTo(dst, 1, raw, from)
	case []uint16:
		return convertTo(dst, 1, raw, from)
	case []uint32:
		return convertTo(dst, 1, raw, from)
	case []uint64:
		return convertTo(dst, 1, raw, from)
	}
	to := nativeHeader[E]()
	if to.ItemSize/to.parts() == 4 {
		return convertTo(viewAs[float32](dst), to.parts(), raw, from)
	}
	return convertTo(viewAs[float64](dst), to.parts(), raw, from)
}

func convertTo[To number](dst []To, dstParts int, raw []byte, from Header) int {
	signed, width := from.Kind == Int, from.ItemSize/from.parts()
	switch float := from.Kind == Float || from.Kind == Complex; {
	case float && width == 2:
		return convertParts(dst, dstParts, widenHalves(viewAs[uint16](raw)), 1)
	case float && width == 4:
		return convertParts(dst, dstParts, viewAs[float32](raw), from.parts())
	case float:
		return convertParts(dst, dstParts, viewAs[float64](raw), from.parts())
	case signed && width == 1:
		return convertParts(dst, dstParts, viewAs[int8](raw), 1)
	case signed && width == 2:
		return convertParts(dst, dstParts, viewAs[int16](raw), 1)
	case signed && width == 4:
		return convertParts(dst, dstParts, viewAs[int32](raw), 1)
	case signed:
		return convertParts(dst, dstParts, viewAs[int64](raw), 1)
	case width == 1:
		return convertParts(dst, dstParts, raw, 1)
	case width == 2:
		return convertParts(dst, dstParts, viewAs[uint16](raw), 1)
	case width == 4:
		return convertParts(dst, dstParts, viewAs[uint32](raw), 1)
	}
	return convertParts(dst, dstParts, viewAs[uint64](raw), 1)
}

// convertParts is convert for elements of one or two parts each.
func convertParts[To, From number](dst []To, dstParts int, src []From, srcParts int) int {
	if dstParts == srcParts {
		if bad := convertNumbers(dst, src); bad >= 0 {
			return bad / srcParts
		}
		return -1
	}
	clear(dst)
	for i := range len(src) / srcParts {
		if convertNumbers(dst[i*dstParts:], src[i*srcParts:][:1]) >= 0 || srcParts == 2 && src[2*i+1] != 0 {
			return i
		}
	}
	return -1
}

func isFloat[N number]() bool { return N(1)/2 != 0 }

// ceiling returns the least number above those of an integer type.
func ceiling[N number]() float64 {
	var zero N
	if zero-1 < 0 {
		return math.Ldexp(1, 8*sizeOf[N]()-1)
	}
	return math.Ldexp(1, 8*sizeOf[N]())
}

// convertNumbers returns the position of the first number that is lost, or -1.
func convertNumbers[To, From number](dst []To, src []From) int {
	dst = dst[:len(src)]
	switch {
	case isFloat[To]() && sizeOf[To]() > sizeOf[From]():
		for i, value := range src {
			dst[i] = To(value)
		}
	case isFloat[To]() && isFloat[From]():
		for i, value := range src {
			if dst[i] = To(value); dst[i]*0 != 0 && value*0 == 0 {
				return i
			}
		}
	default:
		// A float past an integer's range may convert to anything, its own
		// neighbour included, so the round trip alone proves nothing there.
		srcCeiling, dstCeiling := ceiling[From](), ceiling[To]()
		for i, value := range src {
			converted := To(value)
			if From(converted) != value || (converted < 0) != (value < 0) ||
				isFloat[To]() && float64(converted) >= srcCeiling || isFloat[From]() && float64(value) >= dstCeiling {
				return i
			}
			dst[i] = converted
		}
	}
	return -1
}

// widenHalves decodes IEEE 754 half-precision numbers.
func widenHalves(halves []uint16) []float32 {
	values := make([]float32, len(halves))
	for i, half := range halves {
		sign, magnitude := uint32(half>>15)<<31, uint32(half&0x7fff)<<13
		if half&0x7c00 == 0x7c00 {
			values[i] = math.Float32frombits(sign | magnitude | 0x7f800000)
		} else {
			// The factor corrects the exponent's bias, for subnormal numbers too.
			values[i] = math.Float32frombits(sign|magnitude) * 0x1p112
		}
	}
	return values
}
