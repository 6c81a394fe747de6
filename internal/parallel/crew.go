package parallel

import (
	"runtime"
	"sync/atomic"
)

// A Crew runs the same few tasks in round after round, when a round is too short to
// wake a thread for. Its helpers stay awake until Close, and each prefers the task
// that it had before, whose data are in its cache. No round waits for a helper that
// has not begun a task.
type Crew struct {
	run    func(task int)
	rounds padded // begun so far; negative once closed
	done   padded // tasks, over all rounds
	begun  []padded
}

// padded keeps a counter on a cache line of its own.
type padded struct {
	atomic.Int64
	_ [120]byte
}

// NewCrew starts the helpers. The caller must Close it.
func NewCrew(tasks int, run func(task int)) *Crew {
	c := &Crew{run: run, begun: make([]padded, tasks)}
	workers := Workers(tasks)
	for helper := 1; helper < workers; helper++ {
		go func() {
			for round := int64(0); ; {
				await(func() bool { return c.rounds.Load() != round })
				if round = c.rounds.Load(); round < 0 {
					return
				}
				c.work(round, helper*tasks/workers)
			}
		}()
	}
	return c
}

// Round runs every task once. Only one goroutine may call it.
func (c *Crew) Round() {
	round := c.rounds.Add(1)
	c.work(round, 0)
	await(func() bool { return c.done.Load() == round*int64(len(c.begun)) })
}

// Close ends the helpers.
func (c *Crew) Close() { c.rounds.Store(-1) }

func (c *Crew) work(round int64, first int) {
	for i := range c.begun {
		if task := (first + i) % len(c.begun); c.begun[task].CompareAndSwap(round-1, round) {
			c.run(task)
			c.done.Add(1)
		}
	}
}

func await(ready func() bool) {
	// About a microsecond of looks, and then other goroutines get their turn.
	const looks = 1000
	for look := 1; !ready(); look++ {
		if look%looks == 0 {
			runtime.Gosched()
		}
	}
}
