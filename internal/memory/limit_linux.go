package memory

import (
	"io/fs"
	"math"
	"os"
	"path"
	"runtime/metrics"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

func systemLimit() int64 {
	limit, root := int64(assumedLimit), os.DirFS("/")
	if info := new(unix.Sysinfo_t); unix.Sysinfo(info) == nil {
		limit = int64(info.Totalram) * int64(info.Unit)
	}
	// These are ulimit -v and ulimit -d.
	for resource, field := range map[int]string{unix.RLIMIT_AS: "VmSize", unix.RLIMIT_DATA: "VmData"} {
		if allowed := new(unix.Rlimit); unix.Getrlimit(resource, allowed) == nil && allowed.Cur < math.MaxInt64 {
			limit = min(limit, roomUnder(int64(allowed.Cur), statusBytes(root, field)-heapBytes()))
		}
	}
	return min(limit, cgroupLimit(root))
}

// roomUnder returns how much heap fits under a limit on mappings, of which some
// bytes are taken. The runtime reserves over a gigabyte of addresses as it starts.
func roomUnder(limit, taken int64) int64 {
	// The heap grows by arenas of 64 MiB, and aligning one can take another.
	const arenas = 2 * 64 << 20
	room := max(0, limit-max(0, taken))
	return max(room-arenas, room/4)
}

// heapBytes returns what the heap has mapped, which later requests can use again.
func heapBytes() (bytes int64) {
	var samples []metrics.Sample
	for _, class := range []string{"objects", "unused", "free", "released"} {
		samples = append(samples, metrics.Sample{Name: "/memory/classes/heap/" + class + ":bytes"})
	}
	metrics.Read(samples)
	for _, sample := range samples {
		bytes += int64(sample.Value.Uint64())
	}
	return bytes
}

// readText returns a file of the system, or nothing if it has none such.
func readText(root fs.FS, name string) string {
	text, _ := fs.ReadFile(root, strings.TrimPrefix(name, "/"))
	return strings.TrimSpace(string(text))
}

// statusBytes returns one of the process's sizes, or 0 if it is not known.
func statusBytes(root fs.FS, field string) int64 {
	words := strings.Fields(readText(root, "/proc/self/status"))
	at := slices.Index(words, field+":")
	if at < 0 || at+1 == len(words) {
		return 0
	}
	kilobytes, _ := strconv.ParseInt(words[at+1], 10, 64)
	return kilobytes << 10
}

// A hierarchy is a version of the control groups that limit memory.
type hierarchy struct {
	// controller is what /proc/self/cgroup calls it.
	controller, filesystem, usualMount, limitFile string
}

var hierarchies = []hierarchy{
	{"", "cgroup2", "/sys/fs/cgroup", "memory.max"},
	{"memory", "cgroup", "/sys/fs/cgroup/memory", "memory.limit_in_bytes"},
}

// cgroupLimit returns the lowest limit on the process's group and those above it.
// A container sets it at the top, and Slurm and systemd somewhere on the way.
func cgroupLimit(root fs.FS) int64 {
	limit := int64(math.MaxInt64)
	for _, h := range hierarchies {
		mount, group := h.locate(root)
		for {
			if bytes, err := strconv.ParseInt(readText(root, path.Join(mount, group, h.limitFile)), 10, 64); err == nil {
				limit = min(limit, bytes)
			}
			if group == "/" {
				break
			}
			group = path.Dir(group)
		}
	}
	return limit
}

// locate returns where the hierarchy is mounted, and the process's group below that.
func (h hierarchy) locate(root fs.FS) (mount, group string) {
	lists := func(list string) bool { return slices.Contains(strings.Split(list, ","), h.controller) }
	group = "/"
	for line := range strings.SplitSeq(readText(root, "/proc/self/cgroup"), "\n") {
		if fields := strings.SplitN(line, ":", 3); len(fields) == 3 && lists(fields[1]) {
			group = path.Clean("/" + fields[2])
		}
	}
	for line := range strings.SplitSeq(readText(root, "/proc/self/mountinfo"), "\n") {
		// ID PARENT DEVICE TOP MOUNT ... - FILESYSTEM SOURCE OPTIONS
		before, after, _ := strings.Cut(line, " - ")
		place, kind := strings.Fields(before), strings.Fields(after)
		if len(place) < 5 || len(kind) < 3 || kind[0] != h.filesystem || h.controller != "" && !lists(kind[2]) {
			continue
		}
		if below, shown := strings.CutPrefix(group+"/", strings.TrimSuffix(place[3], "/")+"/"); shown {
			return place[4], path.Clean("/" + below)
		}
	}
	return h.usualMount, group
}
