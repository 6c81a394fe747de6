package main

import (
	"fmt"
	"strings"
)

func Example_tensors() {
	tensors()
	// Output: [1 -3 4 -6] [7.84] [i=2 rank=1]
}

func Example_comparison() {
	out := new(strings.Builder)
	report, err := comparison(out)
	mine, orderOne := report.Summaries()[8], report.Summaries()[9]
	fmt.Println(strings.Count(out.String(), "\n"), "lines,", err)
	fmt.Println("better at", mine.Rows, "rows:", mine.Mean < orderOne.Mean)
	// Output:
	// 11 lines, <nil>
	// better at 65536 rows: true
}
