package table

import (
	"context"

	"github.com/tensorail/tensorail/internal/parallel"
)

// maxWorkers bounds the threads that read or write a table, and so its memory.
const maxWorkers = 8

// inRounds calls read for pieces of that many rows, several at once and each
// with its own slot below maxWorkers, and then done for each of them in order.
func inRounds(ctx context.Context, rows, each int, read, done func(slot, first, count int) error) error {
	workers := parallel.Workers(maxWorkers)
	for start := 0; start < rows; start += workers * each {
		pieces := min(workers, (rows-start+each-1)/each)
		call := func(do func(slot, first, count int) error, slot int) error {
			first := start + slot*each
			return do(slot, first, min(each, rows-first))
		}
		if err := parallel.For(ctx, pieces, func(_, slot int) error { return call(read, slot) }); err != nil {
			return err
		}
		for slot := range pieces {
			if err := call(done, slot); err != nil {
				return err
			}
		}
	}
	return nil
}
