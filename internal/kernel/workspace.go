package kernel

import (
	"sync"
	"unsafe"
)

// job is a plan applied to arrays: C = alpha Σ A B, or C += that.
type job[T Scalar] struct {
	plan   *plan
	arrays [3][]T
	alpha  T
	add    bool
}

// workspace is one goroutine's scratch space, kept in a pool between calls.
type workspace[T Scalar] struct {
	// For the goroutine that starts a job.
	given loops
	plan  plan
	job   job[T]
	team  team

	// For any goroutine that works on one.
	layout
	buffers [3][]T
}

var workspaces [4]sync.Pool // by kind

func takeWorkspace[T Scalar]() *workspace[T] {
	if w, ok := workspaces[kindOf[T]()].Get().(*workspace[T]); ok {
		return w
	}
	return new(workspace[T])
}

func (w *workspace[T]) release() { workspaces[kindOf[T]()].Put(w) }

// buffer returns the scratch space for an array, starting on a cache line.
func (w *workspace[T]) buffer(array, count int) []T {
	if len(w.buffers[array]) < count {
		fresh := make([]T, max(count, 2*len(w.buffers[array]))+cacheLine)
		skip := -uintptr(unsafe.Pointer(&fresh[0])) % cacheLine
		w.buffers[array] = fresh[int(skip)/sizeOf[T]():]
	}
	return w.buffers[array]
}

// perform does a whole job, on several threads if allowed and worth it.
func (w *workspace[T]) perform(j job[T], threaded bool) {
	if j.plan.swapped {
		j.arrays[inA], j.arrays[inB] = j.arrays[inB], j.arrays[inA]
	}
	units, threads := j.plan.units(), 1
	if threaded {
		threads = threadsFor(j.plan.cost, units)
	}
	if threads == 1 {
		w.runUnits(&j, 0, units)
		return
	}
	w.job = j
	w.team.share(&w.job, units, threads)
	w.job = job[T]{} // the pool must not keep the caller's arrays alive
}

func (j *job[T]) run(from, to int) {
	w := takeWorkspace[T]()
	w.runUnits(j, from, to)
	w.release()
}

func (w *workspace[T]) runUnits(j *job[T], from, to int) {
	w.begin(j.plan)
	switch j.plan.method {
	case copying:
		w.copyBoxes(j, from, to)
	case nesting:
		w.nestBoxes(j, from, to)
	case tiling:
		w.tileBoxes(j, from, to)
	}
}
