package stats

// Probe is the state of the kernel side.
type Probe struct {
	Interfaces []Interface `json:"interfaces"`
	// Unmatched are the patterns that no attached interface matches at present.
	Unmatched []string `json:"unmatched,omitempty"`
	// Only and Except are the lists that the kernel filters by.
	Only   []string `json:"only,omitempty"`
	Except []string `json:"except,omitempty"`
	// Sample is the lowest current probability, by the name of the kind.
	Sample     map[string]float64 `json:"sample"`
	SampleAuto bool               `json:"sample_auto"`
	// Budget is the timings a second that SampleAuto shares among the services.
	Budget   int      `json:"budget,omitempty"`
	Counters Counters `json:"counters"`
	// Stamps splits the counter of that name by kind.
	Stamps map[string]uint64 `json:"stamps"`
	// MapBytes is the memory of the kernel's tables and ring.
	MapBytes uint64 `json:"map_bytes"`
}
