package loader

import (
	"fmt"

	"xdpquant/internal/stats"
)

// Counts are the kernel's part of the counters. Its only timings are those of transit.
type Counts struct {
	stats.Counters
	// Events are the entries that Go was sent.
	Events uint64
}

// Counts sums those of all CPUs.
func (p *Programs) Counts() (sum Counts, err error) {
	var perCPU []bpfCounters
	if err := p.objects.CpuCounters.Lookup(uint32(0), &perCPU); err != nil {
		return sum, fmt.Errorf("read the kernel's counters: %w", err)
	}
	for _, cpu := range perCPU {
		sum.Events += cpu.Events
		sum.Add(stats.Counters{
			Packets: cpu.Packets, BulkReceived: cpu.BulkReceived, Unparsed: cpu.Unparsed, RingFull: cpu.RingFull,
			Stamps: cpu.Stamps, Records: cpu.Records, TableFull: cpu.TableFull, Expired: cpu.Expired,
		})
	}
	return sum, nil
}
