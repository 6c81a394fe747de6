// Command fitshards fits a density to CSV shards with Apache Beam:
//
//	go run ./fitshards --like pilot.npz --input 'shards/*.csv' --output model.npz
//
// The model named by --like gives the variables and the sketch. Beam's own flags,
// such as --runner, choose where the work is done. The default runner, Prism,
// starts in this process and listens on every network interface while it runs.
package main

import (
	"context"
	"flag"
	"fmt"
	"os"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	_ "github.com/apache/beam/sdks/v2/go/pkg/beam/io/filesystem/gcs"
	_ "github.com/apache/beam/sdks/v2/go/pkg/beam/io/filesystem/local"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/x/beamx"
)

var (
	like   = flag.String("like", "", "local model whose variables and sketch to use")
	input  = flag.String("input", "", "glob of the CSV shards")
	output = flag.String("output", "", "model file to write")
	rank   = flag.Int("rank", 0, "rank of every bond; 0 chooses from the noise level")
)

func main() {
	flag.Parse()
	beam.Init()
	if *like == "" || *input == "" || *output == "" {
		fmt.Fprintln(os.Stderr, "usage: fitshards --like MODEL --input GLOB --output MODEL [--rank R] [Beam flags]")
		os.Exit(2)
	}
	pipeline, err := newPipeline(*like, *input, *output, *rank)
	if err == nil {
		err = beamx.Run(context.Background(), pipeline)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "fitshards:", err)
		os.Exit(1)
	}
}
