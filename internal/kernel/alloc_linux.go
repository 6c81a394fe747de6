package kernel

import (
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

func adviseHuge(block []byte) {
	toPage := -uintptr(unsafe.Pointer(&block[0])) % uintptr(os.Getpagesize())
	// It is only advice: a system without huge pages refuses it, harmlessly.
	_ = unix.Madvise(block[toPage:], unix.MADV_HUGEPAGE)
}
