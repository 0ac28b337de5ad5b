// Package stats holds what a measurement says of itself: its counters, hooks and
// sampling. It is plain data, so files and printing need nothing of the kernel.
package stats

// Counters are kept by the kernel programs and the matcher, and only rise.
type Counters struct {
	// Packets were seen, in either direction.
	Packets uint64 `json:"packets"`
	// Stamps are sampled packets that started a timing.
	Stamps uint64 `json:"stamps"`
	// Records are timings that an answer or a refusal stopped.
	Records uint64 `json:"records"`
	// RingFull counts what the kernel could not report because the reader fell behind. It is the
	// one loss that makes an answer incomplete.
	RingFull uint64 `json:"ring_full"`
	// TableFull counts timings that gave their weight to another flow's, for
	// lack of room. That is more sampling: it adds noise but no bias.
	TableFull uint64 `json:"table_full"`
	// Evictions counts the draws between two flows for one place. Each can move a count,
	// even at p = 1, and even if the loser's timings had all run out.
	Evictions uint64 `json:"contests"`
	// Merged counts timings that gave their weight to another of the same flow.
	Merged uint64 `json:"merged"`
	// Expired counts timings that were never answered.
	Expired uint64 `json:"expired"`
	// Retransmitted counts segments seen to be sent again.
	Retransmitted uint64 `json:"retransmitted"`
	// Ambiguous counts timings whose segment was sent again, or whose ACK
	// had to wait for one that was.
	Ambiguous uint64 `json:"ambiguous"`
	// Superseded counts timings that turned out not to start a timing: a later
	// segment ended the request, no answer was due, or a later timestamp was echoed.
	Superseded uint64 `json:"superseded"`
	// BulkReceived counts full-sized TCP segments that arrived. It is no loss:
	// it tells a host that only downloads.
	BulkReceived uint64 `json:"bulk_received"`
	// Unparsed counts packets that were cut short, malformed, or of an
	// unknown encapsulation.
	Unparsed uint64 `json:"unparsed"`
}

// Add sums the counters of two parts of a measurement.
func (c *Counters) Add(more Counters) {
	c.Packets += more.Packets
	c.Stamps += more.Stamps
	c.Records += more.Records
	c.RingFull += more.RingFull
	c.TableFull += more.TableFull
	c.Evictions += more.Evictions
	c.Merged += more.Merged
	c.Expired += more.Expired
	c.Retransmitted += more.Retransmitted
	c.Ambiguous += more.Ambiguous
	c.Superseded += more.Superseded
	c.BulkReceived += more.BulkReceived
	c.Unparsed += more.Unparsed
}
