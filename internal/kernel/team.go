package kernel

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// threadCost is the work, in multiply-adds, that repays waking another thread.
const threadCost = 1 << 21

// threadsFor returns how many threads to put on work of that cost.
func threadsFor(cost float64, units int) int {
	if cost < 2*threadCost || units < 2 {
		return 1
	}
	return int(min(cost/threadCost, float64(min(units, runtime.GOMAXPROCS(0)))))
}

// team shares numbered units among goroutines. Unlike parallel.For it hands out
// ranges, so that neighbouring units share packed operands, and it allocates
// nothing once used.
type team struct {
	work           interface{ run(from, to int) }
	units, threads int
	next           atomic.Int64
	done           sync.WaitGroup
	helper         func()
}

func (t *team) share(work interface{ run(from, to int) }, units, threads int) {
	if t.helper == nil {
		t.helper = func() {
			t.drain()
			t.done.Done()
		}
	}
	t.work, t.units, t.threads = work, units, threads
	t.next.Store(0)
	t.done.Add(threads - 1)
	for range threads - 1 {
		go t.helper()
	}
	t.drain()
	t.done.Wait()
}

// drain takes ever shorter ranges, so that all threads end together even if
// their cores differ in speed.
func (t *team) drain() {
	for {
		from := int(t.next.Load())
		if from == t.units {
			return
		}
		to := from + ceilDiv(t.units-from, 2*t.threads)
		if t.next.CompareAndSwap(int64(from), int64(to)) {
			t.work.run(from, to)
		}
	}
}
