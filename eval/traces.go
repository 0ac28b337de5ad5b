package main

import (
	"fmt"
	"slices"

	"xdpquant/eval/workload"
	"xdpquant/internal/squad/streamtest"
)

const traceLength = 5_000_000

// A source makes a stream of any length.
type source struct {
	name   string
	stream func(count int) streamtest.Stream
}

var (
	webSearch = source{"Web search", func(count int) streamtest.Stream { return workload.Queue(1, count, workload.WebSearch) }}
	hadoop    = source{"Hadoop", func(count int) streamtest.Stream { return workload.Queue(1, count, workload.Hadoop) }}
	returning = source{"Returning keys", func(count int) streamtest.Stream { return workload.Returning(1, count) }}
	reference = source{"Reference", func(count int) streamtest.Stream { return streamtest.Reference(1, count, uint64(count/10)) }}
)

func (s source) records(count int) []streamtest.Record {
	return slices.AppendSeq(make([]streamtest.Record, 0, count), s.stream(count))
}

func truthOf(records []streamtest.Record) streamtest.Truth {
	return streamtest.NewTruth(slices.Values(records), theta)
}

// describe prints how many keys there are, which decides whether any is evicted.
func describe(name string, records []streamtest.Record, truth streamtest.Truth) {
	keys := map[uint64]struct{}{}
	for _, record := range records {
		keys[record.Key] = struct{}{}
	}
	fmt.Printf("%s: %d records, %d keys, %d heavy\n", name, len(records), len(keys), len(truth.Keys))
}
