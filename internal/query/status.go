package query

import "xdpquant/internal/stats"

// Status is the state of a running measurement, in the shape of its JSON.
type Status struct {
	stats.Probe
	PID           int      `json:"pid"`
	UptimeSeconds float64  `json:"uptime_seconds"`
	WindowSeconds float64  `json:"window_seconds"` // 0 never forgets
	Kinds         []string `json:"kinds"`
	By            []string `json:"by"`
	Parameters
	// SummaryBytes is the memory of the summaries and slices now, and SummaryMaxBytes
	// the most that they can grow to.
	SummaryBytes    uint64 `json:"summary_bytes"`
	SummaryMaxBytes uint64 `json:"summary_max_bytes"`
	// MemoryLimitBytes covers those, the kernel's maps and all else.
	MemoryLimitBytes uint64 `json:"memory_limit_bytes"`
}
