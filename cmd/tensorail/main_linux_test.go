package main

import (
	"io"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

const asProgram = "TENSORAIL_TEST_AS_PROGRAM"

func TestMain(m *testing.M) {
	if os.Getenv(asProgram) != "" {
		main()
	}
	os.Exit(m.Run())
}

// start runs a shell line, in which "$0" is the program, in a new folder that holds
// the model m.npz.
func start(t *testing.T, line string) *exec.Cmd {
	t.Helper()
	program, err := os.Executable()
	child := exec.CommandContext(t.Context(), "sh", "-c", line, program)
	child.Dir, child.Env = t.TempDir(), append(os.Environ(), asProgram+"=1")
	succeed(t, "fit", writeFile(t, "weather.csv", weather), "--method", "chain", "-o", filepath.Join(child.Dir, "m.npz"))
	// The child would inherit signals that this process ignores, but not caught ones.
	caught := make(chan os.Signal, 1)
	signal.Notify(caught, os.Interrupt, syscall.SIGHUP)
	defer signal.Stop(caught)
	if err == nil {
		err = child.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	return child
}

// await waits for a file that matches the pattern, and for which ready is true.
func await(t *testing.T, child *exec.Cmd, pattern string, ready func(os.FileInfo) bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(time.Millisecond) {
		names, _ := filepath.Glob(filepath.Join(child.Dir, pattern))
		for _, name := range names {
			if info, err := os.Stat(name); err == nil && ready(info) {
				return
			}
		}
	}
	t.Fatalf("no %s", pattern)
}

func awaitDraft(t *testing.T, child *exec.Cmd) {
	await(t, child, ".tensorail*", func(info os.FileInfo) bool { return info.Size() > 0 })
}

func wantDeath(t *testing.T, child *exec.Cmd, by syscall.Signal) {
	t.Helper()
	child.Process.Signal(by)
	defer time.AfterFunc(20*time.Second, func() { child.Process.Kill() }).Stop()
	err := child.Wait()
	if status := child.ProcessState.Sys().(syscall.WaitStatus); !status.Signaled() || status.Signal() != by {
		t.Errorf("sent %v, and got %v", by, err)
	}
	if left, _ := filepath.Glob(filepath.Join(child.Dir, ".tensorail*")); left != nil {
		t.Errorf("%v leaves %s", by, left)
	}
}

const endlessSample = `exec "$0" sample m.npz -n 1000000000 -o out`

func TestASignalCleansUpAndKills(t *testing.T) {
	for _, by := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP} {
		child := start(t, "echo old > out; "+endlessSample)
		awaitDraft(t, child)
		wantDeath(t, child, by)
		if content, _ := os.ReadFile(filepath.Join(child.Dir, "out")); string(content) != "old\n" {
			t.Errorf("%v leaves %.20q", by, content)
		}
	}
}

func TestAnIgnoredHangupStaysIgnored(t *testing.T) {
	child := start(t, "trap '' HUP; "+endlessSample)
	awaitDraft(t, child)
	child.Process.Signal(syscall.SIGHUP)
	wantDeath(t, child, syscall.SIGTERM)
}

func TestASignalEndsAWaitOnAPipe(t *testing.T) {
	child := start(t, "mkfifo out; "+endlessSample)
	await(t, child, "out", func(os.FileInfo) bool { return true })
	pipe, err := os.Open(filepath.Join(child.Dir, "out"))
	if err != nil {
		t.Fatal(err)
	}
	defer pipe.Close()
	// The first write is more than the pipe holds, so it is now waiting.
	if _, err := io.ReadFull(pipe, make([]byte, 1)); err != nil {
		t.Fatal(err)
	}
	wantDeath(t, child, syscall.SIGTERM)
}

func TestOutputToADescriptorAppends(t *testing.T) {
	child := start(t, `set -e; echo keep > log
		"$0" sample m.npz -n 1 -o /dev/stdout >> log
		"$0" sample m.npz -n 1 -o /dev/stderr 2>> log
		{ "$0" sample m.npz -n 1 -o /dev/fd/3; echo end >&3; } 3>> log`)
	err := child.Wait()
	rows := succeed(t, "sample", filepath.Join(child.Dir, "m.npz"), "-n", "1").stdout
	if log, _ := os.ReadFile(filepath.Join(child.Dir, "log")); err != nil || string(log) != "keep\n"+strings.Repeat(rows, 3)+"end\n" {
		t.Errorf("error %v, log %q", err, log)
	}
}
