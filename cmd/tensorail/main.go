// Command tensorail fits tensor-train densities to tables, queries them, and
// contracts and compresses arrays. Run "tensorail help" for its commands.
//
// Results go to standard output, and progress and warnings to standard error.
// The exit status is 0, 1 for a failure, or 2 for wrong usage. On SIGINT, SIGTERM
// or SIGHUP it removes its temporary files, and then dies by that signal.
package main

import (
	"context"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"
	"time"

	"golang.org/x/term"

	"github.com/tensorail/tensorail/internal/atomicfile"
	"github.com/tensorail/tensorail/internal/memory"
)

// gracePeriod is how long interrupted work has to end by itself.
const gracePeriod = 500 * time.Millisecond

func main() {
	// Otherwise garbage could take a job past a limit that its data fit in.
	debug.SetMemoryLimit(memory.Limit())
	a := &app{stdin: os.Stdin, stdout: os.Stdout, stderr: os.Stderr}
	if term.IsTerminal(int(os.Stdout.Fd())) {
		a.stdout = &terminalWriter{out: os.Stdout}
	}
	signals := make(chan os.Signal, 2)
	for _, stop := range []os.Signal{os.Interrupt, syscall.SIGTERM, syscall.SIGHUP} {
		// What nohup ignores stays ignored.
		if !signal.Ignored(stop) {
			signal.Notify(signals, stop)
		}
	}
	ctx, cancel := context.WithCancel(context.Background())
	status := make(chan int, 1)
	defer cancel()
	go func() { status <- a.run(ctx, os.Args[1:]) }()

	var received os.Signal
	select {
	case code := <-status:
		// Ctrl-C may have ended the work first, by ending what fed it.
		if signal.Stop(signals); len(signals) == 0 {
			os.Exit(code)
		}
		received = <-signals
	case received = <-signals:
		cancel()
		// Work that waits on a pipe, or is in one long step, does not see ctx.
		select {
		case <-status:
		case <-signals:
		case <-time.After(gracePeriod):
		}
	}
	atomicfile.Abandon()
	dieBy(received)
}

// dieBy ends the process by a signal. A shell leaves its loop only if its child
// died so, and not if it exited.
func dieBy(received os.Signal) {
	signal.Reset(received)
	if self, err := os.FindProcess(os.Getpid()); err == nil && self.Signal(received) == nil {
		time.Sleep(gracePeriod)
	}
	// Windows has no such death, and the first process of a container is immune.
	// This is the status that a shell would report.
	os.Exit(128 + int(received.(syscall.Signal)))
}
