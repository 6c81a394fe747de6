package tensor

import "testing"

func TestAZeroDensePrints(t *testing.T) {
	if got := new(Dense[float32]).String(); got != "Dense[float32]()\n[]" {
		t.Errorf("got %q", got)
	}
}
