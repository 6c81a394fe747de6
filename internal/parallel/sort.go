package parallel

import (
	"context"
	"slices"
)

// sortedAlone is the length of the parts that one thread sorts: enough to repay
// waking it, and few enough items to stay in its cache.
const sortedAlone = 1 << 15

// SortFunc is [slices.SortFunc] on all cores, for any number of which it gives the
// same order. It may take a second slice as long as items.
func SortFunc[E any](items []E, compare func(a, b E) int) {
	if len(items) <= sortedAlone {
		slices.SortFunc(items, compare)
		return
	}
	eachPart(len(items), sortedAlone, func(from, to int) { slices.SortFunc(items[from:to], compare) })
	spare := make([]E, len(items))
	for run := sortedAlone; run < len(items); run *= 2 {
		eachPart(len(items), 2*run, func(from, to int) {
			if from+run < to {
				merge(items[from:to], spare[from:from+run], compare)
			}
		})
	}
}

func eachPart(length, size int, visit func(from, to int)) {
	// Nothing cancels the tasks, and none fails.
	_ = For(context.Background(), (length+size-1)/size, func(_, part int) error {
		visit(part*size, min(part*size+size, length))
		return nil
	})
}

// merge sorts items, which are two sorted runs, the first as long as spare.
func merge[E any](items, spare []E, compare func(a, b E) int) {
	second := items[len(spare):]
	// Nearly sorted items mostly stay where they are.
	settled, _ := slices.BinarySearchFunc(items[:len(spare)], second[0], compare)
	first := spare[:copy(spare, items[settled:len(spare)])]
	for at := settled; len(first) > 0; at++ {
		if len(second) > 0 && compare(second[0], first[0]) < 0 {
			items[at], second = second[0], second[1:]
		} else {
			items[at], first = first[0], first[1:]
		}
	}
}
