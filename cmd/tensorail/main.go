// Command tensorail fits tensor-train densities to tables, queries them, and
// contracts and compresses arrays. Run "tensorail help" for its commands.
//
// Results go to standard output, and progress and warnings to standard error.
// The exit status is 0, 1 for a failure, or 2 for wrong usage.
package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"
)

func main() {
	// The first signal ends the work in good order, and a second one at once.
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop)
	os.Exit((&app{stdin: os.Stdin, stdout: os.Stdout, stderr: os.Stderr}).run(ctx, os.Args[1:]))
}
