// Command tensorail fits tensor-train densities to tables, queries them, and
// contracts and compresses arrays. Run "tensorail help" for its commands.
//
// Results go to standard output, and progress and warnings to standard error.
// The exit status is 0, 1 for a failure, or 2 for wrong usage.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"
	"time"
)

// gracePeriod is how long interrupted work has to end by itself.
const gracePeriod = 500 * time.Millisecond

func main() {
	// The first signal ends the work in good order, and a second one at once.
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	a := &app{stdin: os.Stdin, stdout: os.Stdout, stderr: os.Stderr}
	context.AfterFunc(ctx, func() {
		stop()
		// Work that waits on a pipe, or is in one long step, does not see ctx.
		time.Sleep(gracePeriod)
		a.writing.Lock()
		fmt.Fprintln(os.Stderr, interruptedMessage)
		os.Exit(1)
	})
	os.Exit(a.run(ctx, os.Args[1:]))
}
