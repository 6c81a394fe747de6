package parallel

import (
	"runtime"
	"testing"
)

func TestCrewRunsEveryTaskOnceInEachRound(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for _, threads := range []int{1, 2, 5} {
		runtime.GOMAXPROCS(threads)
		counts := make([]int, 3)
		crew := NewCrew(len(counts), func(task int) { counts[task]++ })
		for round := 1; round <= 2000; round++ {
			if crew.Round(); counts[0] != round || counts[1] != round || counts[2] != round {
				t.Fatalf("%d threads, round %d: the tasks ran %v times", threads, round, counts)
			}
		}
		crew.Close()
	}
}
