//go:build !linux && !darwin

package atomicfile

import "os"

func checkDescriptor(int) error { return nil }

// Where such a name exists, as on the BSDs, opening it duplicates the descriptor.
func duplicate(_ int, name string) (*os.File, error) { return os.OpenFile(name, os.O_WRONLY, 0) }

func imitate(*os.File, *destination) bool { return true }
