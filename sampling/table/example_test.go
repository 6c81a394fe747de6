package table_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"strings"

	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sampling/table"
)

func ExampleOptions_Open() {
	const saved = "Survey of birds\nspecies;mass;year\nGentoo;5,1;2007\nAdelie;3,75;2008\nAdelie;NA;2008\n"
	birds, err := table.Options{Stdin: strings.NewReader(saved)}.Open(context.Background(), "-")
	if err != nil {
		log.Fatal(err)
	}
	defer birds.Close()
	for _, column := range birds.Columns() {
		fmt.Println(column)
	}
	// Output:
	// species: categorical, 2 levels (Adelie, Gentoo)
	// mass: continuous, from 3.75 to 5.1, 1 missing
	// year: categorical, 2 levels (2007, 2008)
}

func ExampleNewWriter() {
	vars := []sampling.Variable{sampling.Categorical("answer", "yes, often", "=no"), sampling.Continuous("change", nil)}
	writer, err := table.NewWriter(os.Stdout, vars)
	if err != nil {
		log.Fatal(err)
	}
	if err := writer.Write(&sampling.Block{Rows: 2, Cols: 2, Values: []float64{0, -1.5, 1, 2}}); err != nil {
		log.Fatal(err)
	}
	// Output:
	// answer,change
	// "yes, often",-1.5
	// '=no,2
}
