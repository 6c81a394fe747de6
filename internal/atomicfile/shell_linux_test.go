package atomicfile

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"
)

func check(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

func put(path, text string) error {
	return errors.Join(Check(path), Write(path, func(w io.Writer) error {
		_, err := io.WriteString(w, text)
		return err
	}))
}

func wantText(t *testing.T, path, want string) {
	t.Helper()
	if got, err := os.ReadFile(path); string(got) != want {
		t.Errorf("%s holds %q, want %q; error %v", path, got, want, err)
	}
	if left, _ := filepath.Glob(filepath.Join(filepath.Dir(path), ".tensorail*")); left != nil {
		t.Errorf("left behind: %s", left)
	}
}

func TestADescriptorIsWrittenWhereItStands(t *testing.T) {
	t.Chdir(t.TempDir())
	log, err := os.Create("log")
	check(t, err)
	defer log.Close()
	name := fmt.Sprint("/dev/fd/", log.Fd())
	log.WriteString("keep ")
	check(t, os.Symlink(name, "link"), put(name, "a"), put(fmt.Sprint("/proc/self/fd/", log.Fd()), "b"), put("link", "c"))
	log.WriteString(" end")
	wantText(t, "log", "keep abc end")

	input, err := os.Open("log")
	check(t, err)
	defer input.Close()
	if name := fmt.Sprint("/dev/fd/", input.Fd()); Check(name) == nil || put(name, "x") == nil {
		t.Error("a descriptor that is open for reading passes")
	}
	wantText(t, "log", "keep abc end")
}

func TestLinksStayLinks(t *testing.T) {
	t.Chdir(t.TempDir())
	check(t, os.MkdirAll("a/b", 0o777), os.Symlink("a/b", "deep"), os.Symlink("../new", "a/b/second"), os.Symlink("deep/second", "first"))
	check(t, put("first", "made"))
	wantText(t, "a/new", "made")
	check(t, put("deep/../new", "a longer text"), os.Link("a/new", "hard"), put("first", "again"))
	wantText(t, "hard", "again")
	wantText(t, "a/new", "again")
	if Write("hard", func(io.Writer) error { return io.ErrUnexpectedEOF }) == nil {
		t.Error("the failure is lost")
	}
	wantText(t, "hard", "again")
	check(t, os.Symlink("loop", "loop"))
	if put("loop", "x") == nil {
		t.Error("a loop of links passes")
	}
}

func TestAttributesAreKept(t *testing.T) {
	t.Chdir(t.TempDir())
	check(t, put("out", "old"))
	if err := unix.Setxattr("out", "user.note", []byte("kept"), 0); err != nil {
		t.Skip(err)
	}
	check(t, put("out", "new"))
	if wantText(t, "out", "new"); attributes("out")["user.note"] != "kept" {
		t.Errorf("attributes %q", attributes("out"))
	}
}

// someone and another are users that own nothing but what a test gives them.
const someone, another = 54321, 54322

// unprivileged runs do with no right to override permissions.
func unprivileged(t *testing.T, do func()) {
	if os.Getuid() == 0 {
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		check(t, unix.Setfsuid(someone))
		defer unix.Setfsuid(0)
		if now, _ := unix.SetfsuidRetUid(someone); now != someone {
			t.Skip("the thread cannot change its user")
		}
	}
	do()
}

func TestPermissionsAreThoseOfTheFile(t *testing.T) {
	t.Chdir(t.TempDir())
	t.Setenv("TMPDIR", ".")
	check(t, os.Chmod(".", 0o777))
	defer os.Chmod("closed", 0o777)
	unprivileged(t, func() {
		check(t, os.WriteFile("readonly", []byte("old"), 0o444))
		if !errors.Is(Check("readonly"), fs.ErrPermission) || !errors.Is(Write("readonly", nil), fs.ErrPermission) {
			t.Error("a read-only file passes")
		}
		check(t, os.Mkdir("closed", 0o777), put("closed/out", "old"), os.Chmod("closed", 0o555), put("closed/out", "new"))
	})
	wantText(t, "readonly", "old")
	wantText(t, "closed/out", "new")
}

func TestTheOwnerIsKept(t *testing.T) {
	t.Chdir(t.TempDir())
	check(t, os.Chmod(".", 0o777), put("out", "old"), os.Chmod("out", 0o606))
	if err := os.Chown("out", another, another); err != nil {
		t.Skip(err)
	}
	replace := func(text string) {
		check(t, put("out", text))
		wantText(t, "out", text)
		info, err := os.Stat("out")
		check(t, err)
		if owner := info.Sys().(*syscall.Stat_t); owner.Uid != another || owner.Gid != another || info.Mode() != 0o606 {
			t.Errorf("%s: user %d, group %d, mode %v", text, owner.Uid, owner.Gid, info.Mode())
		}
	}
	replace("by root")
	unprivileged(t, func() { replace("by a user") })
}
