package probe

// Status is the state of the kernel side.
type Status struct {
	Interfaces []Interface `json:"interfaces"`
	// Sample is the current probability, by the name of the kind.
	Sample     map[string]float64 `json:"sample"`
	SampleAuto bool               `json:"sample_auto"`
	Counters   Counters           `json:"counters"`
	// MapBytes is the memory of the kernel's tables and ring.
	MapBytes uint64 `json:"map_bytes"`
}

// Interface names the hooks in use on one interface.
type Interface struct {
	Name string `json:"name"`
	// Ingress is "xdp", "xdp-generic" or "tc", or "none" once the hook is gone.
	Ingress string `json:"ingress"`
	// Egress is "tcx", or "none" once the hook is gone.
	Egress string `json:"egress"`
	// Note says in one line why native XDP is not used, or why a hook is gone.
	Note string `json:"note,omitempty"`
}

// Counters are kept by the kernel programs, and only rise.
type Counters struct {
	// Packets were seen, in either direction.
	Packets uint64 `json:"packets"`
	// Stamps are sampled packets that started a clock.
	Stamps uint64 `json:"stamps"`
	// Records were put into the ring.
	Records uint64 `json:"records"`
	// RingFull counts records lost because the reader fell behind. It is the
	// one loss that makes an answer incomplete.
	RingFull uint64 `json:"ring_full"`
	// TableFull counts stamps that gave their weight to another flow's, for
	// lack of room. That is more sampling: it adds noise but no bias.
	TableFull uint64 `json:"table_full"`
	// Merged counts stamps that gave their weight to another of the same flow.
	Merged uint64 `json:"merged"`
	// Expired counts stamps that were never answered.
	Expired uint64 `json:"expired"`
	// Retransmitted counts segments seen to be sent again.
	Retransmitted uint64 `json:"retransmitted"`
	// Ambiguous counts stamps whose ACK may have waited for a retransmission.
	Ambiguous uint64 `json:"ambiguous"`
	// Unparsed counts packets that were cut short, malformed, or of an
	// unknown encapsulation.
	Unparsed uint64 `json:"unparsed"`
}
