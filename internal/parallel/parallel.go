// Package parallel spreads numbered tasks over the processors.
package parallel

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"
)

// Workers returns how many goroutines For uses for that many tasks.
func Workers(tasks int) int {
	return max(1, min(tasks, runtime.GOMAXPROCS(0)))
}

// For calls run for each task in [0, tasks), with workers numbered below
// Workers(tasks) so that each can keep scratch space. It stops handing out
// tasks once ctx ends or one fails, and returns the error of the lowest failing
// task, which does not depend on the number of threads.
func For(ctx context.Context, tasks int, run func(worker, task int) error) error {
	var (
		next     atomic.Int64
		mu       sync.Mutex
		failed   = tasks
		firstErr error
	)
	work := func(worker int) {
		for {
			task := int(next.Add(1) - 1)
			if task >= tasks {
				return
			}
			err := ctx.Err()
			if err == nil {
				err = run(worker, task)
			}
			if err != nil {
				next.Store(int64(tasks))
				mu.Lock()
				if task < failed {
					failed, firstErr = task, err
				}
				mu.Unlock()
				return
			}
		}
	}
	var group sync.WaitGroup
	for worker := 1; worker < Workers(tasks); worker++ {
		group.Go(func() { work(worker) })
	}
	work(0)
	group.Wait()
	return firstErr
}
