package project

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/tensorail/tensorail/contract"
	"github.com/tensorail/tensorail/tensor"
)

func Example_namedBonds() {
	x := must(tensor.Random[float64](nil, tensor.Dim("i", 2), tensor.Dim("j", 3), tensor.Dim("k", 4)))
	f := must(tensor.QR(x, []string{"i"})) // the axes that form the rows
	f = must(f.RenameBond("ij"))
	g := must(tensor.SVD(f.R, []string{"ij", "j"}, tensor.Truncation{Tol: 1e-10}))
	g = must(g.RenameBond("jk"))
	fmt.Println(f.Q.Axes(), g.U.Axes(), g.V.Axes())
	whole := must(contract.Product(f.Q, g.U, g.Weights(), g.V))
	fmt.Println(must(whole.Distance(x)) < 1e-12)
	// Output:
	// [i=2 ij=2] [ij=2 j=3 jk=4] [jk=4 k=4]
	// true
}

func TestTheFirstTensorExampleIsTestedCode(t *testing.T) {
	block := regexp.MustCompile("(?s)```go(.*?)```").FindStringSubmatch(read("docs/tensor.md"))[1]
	if !strings.Contains(squeeze(read("internal/project/bonds_test.go")), squeeze(block)) {
		t.Errorf("not in Example_namedBonds:%s", block)
	}
}
