// Package shareddata lets tests find the public data sets, which are kept out of
// the repository in a folder named shared beside it.
package shareddata

import (
	"os"
	"path/filepath"
	"testing"
)

// start is where go test began, inside the checkout. A test may move elsewhere,
// and the source's own path is unknown to a build with -trimpath.
var start, _ = os.Getwd()

// Path returns the place of a shared file such as "data/penguins.csv", and
// skips the test if it is absent.
func Path(t testing.TB, name string) string {
	t.Helper()
	checkout := start
	for !exists(filepath.Join(checkout, "internal", "shareddata")) && checkout != filepath.Dir(checkout) {
		checkout = filepath.Dir(checkout)
	}
	path := filepath.Join(checkout, "..", "shared", filepath.FromSlash(name))
	if !exists(path) {
		t.Skipf("needs ../shared/%s beside the checkout", name)
	}
	return path
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
