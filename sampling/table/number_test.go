package table

import (
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
)

func checkNumber(t *testing.T, text string) {
	t.Helper()
	want, err := strconv.ParseFloat(text, 64)
	// With and without room to load eight bytes, and with either mark.
	for _, tail := range []string{"", ";        "} {
		for _, mark := range []string{".", ","} {
			got, end := scanNumber([]byte(strings.ReplaceAll(text, ".", mark)+tail), 0, int(mark[0]))
			if ok := end == len(text); ok != (err == nil) || ok && math.Float64bits(got) != math.Float64bits(want) {
				t.Fatalf("%q: got %v, %v; want %v, %v", text, got, ok, want, err)
			}
		}
	}
}

func TestNumbersRoundAsStrconv(t *testing.T) {
	for _, text := range strings.Fields(`0 -0 +1 1. .5 . - e5 1e 1e+ 1E-2 1e999 1e-999 0e-25 1.5.2 9007199254740993 9007199254740995 18446744073709551616
		4503599627370496.5 4503599627370497.5 4503599627370496.501 0.000000000000000000000000001 00000000000000000000000.0000000000000000000000000`) {
		checkNumber(t, text)
	}
	random := rand.New(rand.NewPCG(5, 6))
	for range 20_000 {
		value := random.NormFloat64() * math.Pow(10, float64(random.IntN(40)-20))
		checkNumber(t, strconv.FormatFloat(value, "efg"[random.IntN(3)], random.IntN(23)-1, 64))
	}
}
