package contract_test

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/tensorail/tensorail/contract"
	"github.com/tensorail/tensorail/tensor"
)

// FuzzEinsum reads shapes as groups of digits, such as "23,3".
func FuzzEinsum(f *testing.F) {
	for _, seed := range [][2]string{
		{"ij,jk->ik", "23,32"}, {"...ii,i...->...", "211,32"}, {"a,bcd,efg->", "2,210,123"}, {"", ""}, {"->", ""},
		{"α...β,...", "1231,13"}, {"....", "2"}, {"i->>", "2"}, {"\xff,\ufffd", "1,1"}, {"i,i,i->i", "1,0,1"}, {",->...", ","},
	} {
		f.Add(seed[0], seed[1])
	}
	f.Fuzz(func(t *testing.T, equation, digits string) {
		if len(digits) > 12 {
			t.Skip("too many cells")
		}
		var shapes [][]int
		for group := range strings.SplitSeq(digits, ",") {
			var shape []int
			for _, digit := range []byte(group) {
				shape = append(shape, int(digit%4))
			}
			shapes = append(shapes, shape)
		}
		network, err := contract.Parse(equation, shapes...)
		if err != nil {
			if !errors.Is(err, contract.ErrEquation) && !errors.Is(err, tensor.ErrShape) && !errors.Is(err, tensor.ErrLabel) {
				t.Fatalf("no sentinel in %v", err)
			}
			return
		}
		// Whatever parses must evaluate to the sum that its network describes.
		s := spelled(network)
		if !slices.EqualFunc(s.shapes(), shapes, slices.Equal) {
			t.Fatalf("network %v does not have the shapes %v", network, shapes)
		}
		operands := countingAll(shapes)
		got, err := contract.Einsum(equation, operands...)
		checkEqual(t, network, got, err, naive(s, operands))
	})
}

func TestParseRefusesNegativeSize(t *testing.T) {
	_, err := contract.Parse("i,i", []int{1}, []int{-2})
	checkError(t, err, tensor.ErrShape, "operand 2", "-2")
}
