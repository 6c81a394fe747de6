package table

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/bits"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/width"
)

// noMark stands for the decimal mark where a number can have no fraction.
const noMark = -1

// exactPowers are the powers of ten that a float64 holds exactly.
var exactPowers = [...]float64{
	1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11,
	1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22,
}

// maxDigits is how many digits a uint64 always holds.
const maxDigits = 19

// powersOfFive are those that a uint64 holds.
var powersOfFive = func() (powers [28]uint64) {
	powers[0] = 1
	for index := 1; index < len(powers); index++ {
		powers[index] = 5 * powers[index-1]
	}
	return powers
}()

// scanNumber reads the finite decimal number at text[start:], correctly rounded,
// and returns the offset after it, or -1.
func scanNumber(text []byte, start, mark int) (value float64, end int) {
	if start == len(text) {
		return 0, -1
	}
	// Signs are as good as random, so they are read without a branch.
	var minus, plus int
	if text[start] == '-' {
		minus = 1
	}
	if text[start] == '+' {
		plus = 1
	}
	first := start + minus + plus
	mantissa, end := scanDigits(text, first, 0)
	digits, exponent := end-first, 0
	if end < len(text) && int(text[end]) == mark {
		first = end + 1
		mantissa, end = scanManyDigits(text, first, mantissa)
		digits, exponent = digits+end-first, first-end
	}
	if digits == 0 {
		return 0, -1
	}
	if end+1 < len(text) && text[end]|0x20 == 'e' {
		var power int
		if power, end = scanExponent(text, end+1); end < 0 {
			return 0, -1
		}
		exponent += power
	}
	// Zeros in front do not make the mantissa overflow.
	for at := start + minus + plus; digits > maxDigits && (text[at] == '0' || int(text[at]) == mark); at++ {
		if text[at] == '0' {
			digits--
		}
	}
	switch {
	case digits > maxDigits || exponent > 0 || -exponent >= len(powersOfFive):
		return roundNumber(text[start:end], end, mark)
	case mantissa <= 1<<53 && -exponent < len(exactPowers):
		// Both operands are exact, so the quotient is rounded only once.
		value = float64(int64(mantissa)) / exactPowers[-exponent]
	case mantissa != 0:
		value = divideByPowerOfTen(mantissa, -exponent)
	}
	return math.Float64frombits(math.Float64bits(value) | uint64(minus)<<63), end
}

// divideByPowerOfTen divides by the power of five in 128 bits, and by that of two
// in the exponent. The quotient keeps over 60 bits, the last of them set if any
// more follow, so converting it rounds correctly.
func divideByPowerOfTen(mantissa uint64, power int) float64 {
	divisor := powersOfFive[power]
	up, down := bits.LeadingZeros64(mantissa), bits.LeadingZeros64(divisor)
	mantissa, divisor = mantissa<<up, divisor<<down
	quotient, remainder := bits.Div64(mantissa>>2, mantissa<<62, divisor)
	quotient |= min(remainder, 1)
	return float64(int64(quotient)) * math.Float64frombits(uint64(1023-62-up+down-power)<<52)
}

// scanManyDigits is scanDigits, up to eight digits at a time.
func scanManyDigits(text []byte, position int, value uint64) (uint64, int) {
	for position+8 <= len(text) {
		word := binary.LittleEndian.Uint64(text[position:]) ^ ones*'0'
		count := bits.TrailingZeros64((word|(word+ones*(0x80-10)))&highs) >> 3
		word <<= 64 - 8*uint(count)
		word = word * (1 + 10<<8) >> 8 & 0x00ff00ff00ff00ff
		word = word * (1 + 100<<16) >> 16 & 0x0000ffff0000ffff
		value, position = value*(powersOfFive[count]<<count)+word*(1+10000<<32)>>32, position+count
		if count < 8 {
			return value, position
		}
	}
	return scanDigits(text, position, value)
}

// scanDigits appends the digits at position to value, and returns their end.
func scanDigits(text []byte, position int, value uint64) (uint64, int) {
	for ; position < len(text) && text[position]-'0' <= 9; position++ {
		value = 10*value + uint64(text[position]-'0')
	}
	return value, position
}

func scanExponent(text []byte, start int) (exponent, end int) {
	first := start
	if text[start] == '-' || text[start] == '+' {
		first++
	}
	size, end := scanDigits(text, first, 0)
	switch {
	case end == first || end-first > 5:
		return 0, -1
	case text[start] == '-':
		return -int(size), end
	}
	return int(size), end
}

// roundNumber is the end of scanNumber for very long, large or small numbers.
func roundNumber(number []byte, end, mark int) (float64, int) {
	if mark == ',' {
		number = append(make([]byte, 0, 32), number...)
		if comma := bytes.IndexByte(number, ','); comma >= 0 {
			number[comma] = '.'
		}
	}
	value, err := strconv.ParseFloat(string(number), 64)
	if err != nil {
		return 0, -1
	}
	return value, end
}

// plainNumber reads text that is a number and nothing else.
func plainNumber(text []byte, mark byte) (float64, bool) {
	value, end := scanNumber(text, 0, int(mark))
	return value, end == len(text)
}

// readNumber is plainNumber that also takes a typographic minus and digits
// grouped in thousands. It returns the character between the groups, if any.
func readNumber(text []byte, mark byte) (value float64, group rune, ok bool) {
	if value, ok = plainNumber(text, mark); ok || len(text) == 0 {
		return value, 0, ok
	}
	var plain []byte
	if rest, found := bytes.CutPrefix(text, []byte("\u2212")); found {
		plain, text = append(plain, '-'), rest
	} else if text[0] == '-' || text[0] == '+' {
		plain, text = append(plain, text[0]), text[1:]
	}
	_, end := scanDigits(text, 0, 0)
	between, size := utf8.DecodeRune(text[end:])
	if end >= 1 && end <= 3 && text[0] != '0' && between != rune(mark) && strings.ContainsRune(",.' \u00a0\u2009\u202f\u2019", between) {
		group = between
		for gap := text[end : end+size]; bytes.HasPrefix(text[end:], gap); {
			plain, text = append(plain, text[:end]...), text[end+size:]
			if _, end = scanDigits(text, 0, 0); end != 3 {
				return 0, 0, false
			}
		}
	}
	value, ok = plainNumber(append(plain, text...), mark)
	return value, group, ok
}

// marksOf reports under which decimal marks text is a number. A whole number is
// one under both, and so is 1,234, as two different numbers.
func marksOf(text []byte) (point, comma bool) {
	_, _, point = readNumber(text, '.')
	_, _, comma = readNumber(text, ',')
	return point, comma
}

func isNumber(text []byte) bool {
	point, comma := marksOf(text)
	return point || comma
}

// plainSpelling undoes spellings of a number that are not read: full-width digits,
// and an account's negatives, (12.5) and 12.5-.
func plainSpelling(text string) string {
	text = width.Narrow.String(text)
	if size, found := strings.CutSuffix(text, "-"); found {
		return "-" + size
	}
	if len(text) > 2 && text[0] == '(' && text[len(text)-1] == ')' {
		return "-" + text[1:len(text)-1]
	}
	return text
}

// isInfinite reports whether text is an infinity, or a number that overflows.
func isInfinite(text string) bool {
	value, _ := strconv.ParseFloat(text, 64)
	return math.IsInf(value, 0) || strings.TrimLeft(text, "+-") == "∞"
}

func isWhole(value float64) bool { return value == math.Trunc(value) }

// appendNumber writes the shortest text that reads back as value.
func appendNumber(dst []byte, value float64) []byte {
	if size := math.Abs(value); size != 0 && (size < 1e-5 || size >= 1e21) {
		return strconv.AppendFloat(dst, value, 'e', -1, 64)
	}
	return strconv.AppendFloat(dst, value, 'f', -1, 64)
}

// numberName is the name of the level that has a value.
func numberName(value float64) string {
	if value == 0 {
		return "0" // and not -0
	}
	return string(appendNumber(nil, value))
}
