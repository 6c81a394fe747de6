package memory

import (
	"errors"
	"math"
	"os"
	"os/exec"
	"runtime"
	"testing"
	"testing/fstest"

	"golang.org/x/sys/unix"
)

func TestCgroupLimit(t *testing.T) {
	const groups, mounts, top = "proc/self/cgroup", "proc/self/mountinfo", "sys/fs/cgroup/"
	for name, c := range map[string]struct {
		files map[string]string
		want  int64
	}{
		"none":      {map[string]string{groups: "0::/a", top + "a/memory.max": "max"}, math.MaxInt64},
		"no proc":   {map[string]string{top + "memory.max": "100"}, 100},
		"container": {map[string]string{groups: "0::/", top + "memory.max": "100"}, 100},
		"systemd":   {map[string]string{groups: "0::/user.slice/a:b.scope", top + "user.slice/a:b.scope/memory.max": "200", top + "user.slice/memory.max": "900"}, 200},
		"Slurm": {map[string]string{groups: "0::/job_1/step_0/task_0", top + "job_1/step_0/task_0/memory.max": "max",
			top + "job_1/memory.max": "300", top + "job_2/memory.max": "1"}, 300},
		"version 1": {map[string]string{groups: "5:cpu:/other\n4:blkio,memory:/job\n0::/", top + "memory/job/memory.limit_in_bytes": "400",
			top + "memory/memory.limit_in_bytes": "9223372036854771712", top + "memory/other/memory.limit_in_bytes": "1"}, 400},
		"part of the tree, mounted elsewhere": {map[string]string{groups: "4:memory:/docker/ab/job", "cg/job/memory.limit_in_bytes": "500",
			mounts: "1 0 0:1 / /cpu rw - cgroup cgroup rw,cpu\n2 0 0:2 /docker/a /wrong rw - cgroup cgroup rw,memory\n3 0 0:2 /docker/ab /cg rw shared:1 - cgroup cgroup rw,memory"}, 500},
	} {
		root := fstest.MapFS{}
		for file, text := range c.files {
			root[file] = &fstest.MapFile{Data: []byte(text + "\n")}
		}
		if got := cgroupLimit(root); got != c.want {
			t.Errorf("%s: got %d, want %d", name, got, c.want)
		}
	}
}

// A process with 400 MB to spare refuses that much, and can have what it allows.
func TestResourceLimits(t *testing.T) {
	const variable, spare = "TENSORAIL_TEST_LIMIT", 400 << 20
	resources := map[string]int{"VmSize": unix.RLIMIT_AS, "VmData": unix.RLIMIT_DATA}
	field := os.Getenv(variable)
	if field == "" {
		if testing.Short() {
			t.Skip("the race detector maps memory of its own")
		}
		for field := range resources {
			child := exec.Command(os.Args[0], "-test.run=^TestResourceLimits$")
			child.Env = append(os.Environ(), variable+"="+field)
			if output, err := child.CombinedOutput(); err != nil {
				t.Errorf("%s: %v: %.500s", field, err, output)
			}
		}
		return
	}
	allowed := uint64(statusBytes(os.DirFS("/"), field) + spare)
	if err := unix.Setrlimit(resources[field], &unix.Rlimit{Cur: allowed, Max: allowed}); err != nil {
		t.Fatal(err)
	}
	if err := Check(spare); !errors.Is(err, ErrTooLarge) || Limit() < spare/2 {
		t.Fatalf("the limit is %d, and the error %v", Limit(), err)
	}
	runtime.KeepAlive(make([]byte, Limit()))
}
