package report

import (
	"net/netip"
	"slices"
	"strings"
	"testing"

	"xdpquant/internal/flow"
)

func sampleRecords() []flow.Record {
	address := func(text string) flow.Addr { return flow.AddrFrom(netip.MustParseAddr(text)) }
	return []flow.Record{
		{
			Key:  flow.Key{Proto: flow.TCP, Src: address("192.0.2.1"), SrcPort: 40312, Dst: address("192.0.2.9"), DstPort: 443},
			Kind: flow.Response, Time: 1700000000_000000042, Latency: 25e6, Packets: 1, Bytes: 1500,
		},
		{Key: flow.Key{Proto: flow.ICMP, Src: address("2001:db8::1"), Dst: address("2001:db8::2")}, Time: -5e8, Packets: 2.5, Bytes: 1e21},
	}
}

func TestAppendSamples(t *testing.T) {
	const want = "1700000000.000000042,response,tcp,192.0.2.1,40312,192.0.2.9,443,25000000,1,1500\n" +
		"-0.500000000,rtt,icmp,2001:db8::1,0,2001:db8::2,0,0,2.5,1000000000000000000000\n"
	if got := string(AppendSamples(nil, sampleRecords(), flow.Listing{}.Among(flow.DefaultKinds()))); got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

func BenchmarkThousandSamples(b *testing.B) {
	records := slices.Repeat(sampleRecords()[:1], 1000)
	var text []byte
	for b.Loop() {
		text = AppendSamples(text[:0], records, flow.Listing{Kinds: []flow.Kind{flow.Response}})
	}
}

func TestSamplesListFailuresAndNetworkOnlyOnRequest(t *testing.T) {
	kinds := []flow.Kind{flow.RTT, flow.Response, flow.Network}
	var records []flow.Record
	for _, kind := range kinds {
		for outcome := range flow.Ambiguous + 1 {
			records = append(records, flow.Record{Kind: kind, Outcome: outcome, Bytes: float64(outcome)})
		}
	}
	for want, listing := range map[string]flow.Listing{
		"kind:bytes rtt:0 response:0 response:3": {},
		"kind:bytes network:0":                   {Kinds: kinds[2:]},
		"kind:outcome response:answered response:unanswered response:refused response:resent response:ambiguous": {Kinds: kinds[1:2], All: true},
	} {
		var got []string
		for line := range strings.FieldsSeq(string(AppendSamples([]byte(SamplesHeader(listing)), records, listing.Among(kinds)))) {
			cells := strings.Split(line, ",")
			got = append(got, cells[1]+":"+cells[min(10, len(cells)-1)])
		}
		if strings.Join(got, " ") != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
