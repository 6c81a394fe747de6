//go:build linux || darwin

package atomicfile

import (
	"errors"
	"maps"
	"os"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

func checkDescriptor(descriptor int) error {
	flags, err := unix.FcntlInt(uintptr(descriptor), unix.F_GETFL, 0)
	if err == nil && flags&unix.O_ACCMODE == unix.O_RDONLY {
		return errors.New("it is open only for reading")
	}
	return err
}

func duplicate(descriptor int, name string) (*os.File, error) {
	copied, err := unix.FcntlInt(uintptr(descriptor), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	return os.NewFile(uintptr(copied), name), nil
}

// imitate gives a new file the owner and group of an existing one, and reports
// whether a rename would then lose nothing: no hard link and no access list.
func imitate(file *os.File, to *destination) bool {
	old, ok := to.existing.Sys().(*syscall.Stat_t)
	return ok && old.Nlink == 1 && maps.Equal(attributes(to.path), attributes(file.Name())) && file.Chown(int(old.Uid), int(old.Gid)) == nil
}

// attributes returns a file's extended attributes, as far as they can be read.
func attributes(path string) map[string]string {
	const maxBytes = 64 << 10 // of a list or a value, on Linux
	buffer, found := make([]byte, maxBytes), map[string]string{}
	size, _ := unix.Listxattr(path, buffer)
	for name := range strings.FieldsFuncSeq(string(buffer[:max(0, size)]), func(char rune) bool { return char == 0 }) {
		size, _ := unix.Getxattr(path, name, buffer)
		found[name] = string(buffer[:max(0, size)])
	}
	return found
}
