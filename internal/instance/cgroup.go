package instance

import (
	"io/fs"
	"math"
	"path"
	"strconv"
	"strings"
)

// MemoryLimit returns the bytes that this process can have: the machine's
// memory, or less if a cgroup above the process says so. It reads proc and sys
// under root, and returns +Inf where they tell nothing.
func MemoryLimit(root fs.FS) float64 {
	limit := math.Inf(1)
	if _, rest, found := strings.Cut(readOrEmpty(root, "proc/meminfo"), "MemTotal:"); found {
		kibibytes, _, _ := strings.Cut(rest, "kB")
		limit = 1024 * parseLimit(kibibytes)
	}
	for line := range strings.Lines(readOrEmpty(root, "proc/self/cgroup")) {
		_, line, _ = strings.Cut(strings.TrimSpace(line), ":")
		switch controller, group, _ := strings.Cut(line, ":"); controller {
		case "":
			limit = min(limit, cgroupLimit(root, "sys/fs/cgroup", group, "memory.max"))
		case "memory":
			limit = min(limit, cgroupLimit(root, "sys/fs/cgroup/memory", group, "memory.limit_in_bytes"))
		}
	}
	return limit
}

// cgroupLimit returns the lowest limit of a group and its ancestors.
func cgroupLimit(root fs.FS, mount, group, file string) float64 {
	limit := math.Inf(1)
	for group = path.Join("/", group); ; group = path.Dir(group) {
		limit = min(limit, parseLimit(readOrEmpty(root, path.Join(mount, group, file))))
		if group == "/" {
			return limit
		}
	}
}

// parseLimit takes all but a number, such as "max", for no limit.
func parseLimit(text string) float64 {
	limit, err := strconv.ParseUint(strings.TrimSpace(text), 10, 64)
	if err != nil {
		return math.Inf(1)
	}
	return float64(limit)
}

func readOrEmpty(root fs.FS, name string) string {
	content, _ := fs.ReadFile(root, name) // a missing file sets no limit
	return string(content)
}
