package kernel

import (
	"math/rand/v2"
	"os"
	"testing"
	"unsafe"

	"golang.org/x/sys/unix"
)

// fenced returns a function that makes slices which end at an unreadable page.
func fenced[T Scalar](t *testing.T) func(count int) []T {
	const room = 4 << 20
	block, err := unix.Mmap(-1, 0, room+2*os.Getpagesize(), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = unix.Munmap(block) })
	if err := unix.Mprotect(block[room:], unix.PROT_NONE); err != nil {
		t.Fatal(err)
	}
	all := unsafe.Slice((*T)(unsafe.Pointer(&block[0])), room/sizeOf[T]())
	return func(count int) []T { return all[len(all)-count:] }
}

func testFences[T Scalar](t *testing.T) {
	a, b, c := fenced[T](t), fenced[T](t), fenced[T](t)
	rng := rand.New(rand.NewPCG(11, uint64(kindOf[T]())))
	for range fewerIfShort(300) {
		labels, lengths := randomContraction(rng, 20_000)
		if max(lengths[inA], lengths[inB], lengths[inC]) < 200_000 {
			NewContraction[T](labels).Run(c(lengths[inC]), a(lengths[inA]), b(lengths[inB]))
		}
	}
	for count := 1; count < 70; count++ {
		Axpy(1, a(count), c(count))
		Scale(2, c(count))
		Copy(c(9*count), a(9*count), []int{count, 9}, []int{9, 1}, []int{1, count})
		if sum := Dot(a(count), c(count)); sum != 0 {
			t.Fatalf("zeros gave %v", sum)
		}
	}
}

// A kernel that touches memory past the end of a slice crashes this test.
func TestKernelsStayInsideTheirSlices(t *testing.T) {
	onEveryVariant(t, testFences[float32], testFences[float64], testFences[complex64], testFences[complex128])
}
