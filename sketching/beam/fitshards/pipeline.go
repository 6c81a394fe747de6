package main

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/io/fileio"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/io/filesystem"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/log"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"

	"github.com/tensorail/tensorail/algorithms"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sampling/table"
	"github.com/tensorail/tensorail/sketching"
	sketchbeam "github.com/tensorail/tensorail/sketching/beam"
)

func init() {
	register.DoFn3x1[context.Context, fileio.ReadableFile, func(sketchbeam.Batch), error](&readFn{})
	register.Emitter1[sketchbeam.Batch]()
	register.DoFn2x1[context.Context, []byte, error](&solveFn{})
}

func newPipeline(likePath, glob, output string, rank int) (*beam.Pipeline, error) {
	pilot, err := sampling.Load(likePath)
	if err != nil {
		return nil, err
	}
	like, err := algorithms.AccumulatorLike(pilot)
	if err != nil {
		return nil, err
	}
	variables, err := json.Marshal(pilot.Variables())
	if err != nil {
		return nil, err
	}
	pipeline, scope := beam.NewPipelineWithRoot()
	files := fileio.MatchFiles(scope, glob, fileio.MatchEmptyDisallow())
	shards := fileio.ReadMatches(scope, beam.Reshuffle(scope, files))
	part, err := sketchbeam.Combine(scope, like, beam.ParDo(scope, &readFn{Variables: variables}, shards))
	if err != nil {
		return nil, err
	}
	beam.ParDo0(scope, &solveFn{Output: output, Rank: rank}, part)
	return pipeline, nil
}

// readFn turns a shard into batches.
type readFn struct {
	// Variables is JSON, since Beam cannot ship the interface that holds a basis.
	Variables []byte
}

func (fn *readFn) ProcessElement(ctx context.Context, shard fileio.ReadableFile, emit func(sketchbeam.Batch)) error {
	var variables []sampling.Variable
	if err := json.Unmarshal(fn.Variables, &variables); err != nil {
		return err
	}
	path := shard.Metadata.Path
	stream, err := shard.Open(ctx)
	if err != nil {
		return err
	}
	defer stream.Close()
	rows, err := table.Options{Variables: variables, Stdin: stream}.Open(ctx, "-")
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	defer rows.Close()
	for _, warning := range rows.Warnings() {
		log.Warnf(ctx, "%s: %s", path, warning)
	}
	return rows.Scan(ctx, func(block *sampling.Block) error {
		batch := sketchbeam.Batch{Values: make([]float64, block.Rows*block.Cols), Source: path, First: block.First}
		for row := range block.Rows {
			block.Row(batch.Values[row*block.Cols:][:block.Cols], row)
		}
		emit(batch)
		return nil
	})
}

// solveFn turns the merged part into a model file.
type solveFn struct {
	Output string
	Rank   int
}

func (fn *solveFn) ProcessElement(ctx context.Context, part []byte) error {
	var merged sketching.Accumulator
	if err := merged.UnmarshalBinary(part); err != nil {
		return err
	}
	var ranks []int
	if fn.Rank != 0 {
		ranks = []int{fn.Rank}
	}
	fit, err := algorithms.Solve(ctx, &merged, ranks...)
	if err != nil {
		return err
	}
	for _, warning := range fit.Diagnostics.Warnings {
		log.Warn(ctx, warning)
	}
	var model bytes.Buffer
	if err := fit.Density.Write(&model); err != nil {
		return err
	}
	return writeWhole(ctx, fn.Output, model.Bytes())
}

// writeWhole keeps a failed or repeated attempt from leaving half a file.
func writeWhole(ctx context.Context, path string, content []byte) error {
	files, err := filesystem.New(ctx, path)
	if err != nil {
		return err
	}
	defer files.Close()
	temporary := path + "." + rand.Text()[:10] + ".tmp"
	if err := filesystem.Write(ctx, files, temporary, content); err != nil {
		return err
	}
	return filesystem.Rename(ctx, files, temporary, path)
}
