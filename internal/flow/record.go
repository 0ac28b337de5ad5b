package flow

import "time"

// Record is one timed packet, standing also for those that sampling left out.
type Record struct {
	Key  Key
	Kind Kind
	// SrcIsServer tells which end is the server, for the service grouping.
	SrcIsServer bool
	// SrcIsFar tells which end is away from this host, for the subnet grouping.
	SrcIsFar  bool
	Outcome   Outcome
	Precision Precision
	Traits    Traits
	Sign      Sign

	// Time is when the timing stopped, in nanoseconds since the Unix epoch.
	Time    int64
	Latency time.Duration

	// Packets and Bytes are the wire segments and IP bytes that the record
	// stands for. Both are already scaled for sampling.
	Packets, Bytes float64
	// Inclusion is the chance that this packet had of becoming a record: 1
	// when nothing was sampled away. Intervals need it; weights do not.
	Inclusion float64
}
