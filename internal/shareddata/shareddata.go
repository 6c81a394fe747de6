// Package shareddata lets tests find the public data sets, which are kept out of
// the repository in a folder named shared beside it.
package shareddata

import (
	"os"
	"path/filepath"
	"runtime"
	"testing"
)

// Path returns the place of a shared file such as "data/penguins.csv", and
// skips the test if it is absent.
func Path(t testing.TB, name string) string {
	t.Helper()
	_, source, _, _ := runtime.Caller(0)
	path := filepath.Join(filepath.Dir(source), "..", "..", "..", "shared", filepath.FromSlash(name))
	if _, err := os.Stat(path); err != nil {
		t.Skipf("needs ../shared/%s beside the checkout", name)
	}
	return path
}
