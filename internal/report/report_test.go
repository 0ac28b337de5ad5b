package report

import (
	"strings"
	"testing"

	"xdpquant/internal/flow"
	"xdpquant/internal/overview"
	"xdpquant/internal/query"
	"xdpquant/internal/stats"
)

func row(key string, count float64, heavy bool, values ...float64) query.Flow {
	row := query.Flow{Label: flow.Label{Key: key}, Count: count, Share: count / 182400, Samples: 5, Heavy: heavy}
	row.Unanswered, row.Refused, row.Resent, row.Overlapped = new(0.0), new(0.0), new(0.0), new(0.0)
	for i, value := range values {
		quantile := query.Quantile{Q: []float64{0.5, 0.99, 0.999}[i], Value: value, Low: new(value - 1e5)}
		if heavy {
			quantile.High = new(value + 1e5)
		}
		row.Quantiles = append(row.Quantiles, quantile)
	}
	return row
}

func result(flows ...query.Flow) query.Result {
	return query.Result{
		Heading: query.Heading{Kind: "rtt", By: "flow", Unit: "ns", Parameters: query.Parameters{Weight: "packets", Theta: 0.01}},
		Total:   182400, Samples: 45611, Quantiles: []float64{0.5, 0.99, 0.999}, Flows: flows,
	}
}

func printed(t *testing.T, show func(Printer, query.Result) error, format Format, result query.Result) (out, notes string) {
	t.Helper()
	var outText, notesText strings.Builder
	if err := show(Printer{Out: &outText, Notes: &notesText, Format: format}, result); err != nil {
		t.Fatal(err)
	}
	return outText.String(), notesText.String()
}

func wantText(t *testing.T, got string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(got, part) {
			t.Errorf("missing %q in:\n%s", part, got)
		}
	}
}

func TestTable(t *testing.T) {
	out, notes := printed(t, Printer.Top, Table, result(
		row("tcp 192.0.2.1:40312 > 192.0.2.9:443", 60212, true, 512e3, 21.3e6, 1.5e9),
		row("icmp 192.0.2.1 > 192.0.2.9", 3, false, 1e6, 2e6, 2e6)))
	if want := `
FLOW                                 COUNT  SHARE      p50      p99    p99.9
tcp 192.0.2.1:40312 > 192.0.2.9:443  60.2k  33.0%    512us   21.3ms    1.50s
icmp 192.0.2.1 > 192.0.2.9              *3  <0.1%  ~1.00ms  ~2.00ms  ~2.00ms
`; "\n"+out != want {
		t.Errorf("got:\n%swant:%s", out, want)
	}
	wantText(t, notes, "182k packets", "~ too few samples", "* below theta (1% of all packets)")
}

func TestEveryIPv4KeyFits(t *testing.T) {
	const longest = "tcp 255.255.255.255:65535 > 255.255.255.255:65535"
	for length := range len(longest) {
		out, notes := printed(t, Printer.Top, Table, result(row(longest[:length+1], 99949, false, 99.9e6, 99.9e6, 99.9e6)))
		wantText(t, out, longest[:length+1], "*99.9k", "~99.9ms")
		for line := range strings.SplitSeq(out+notes, "\n") {
			if len(line) > 80 {
				t.Errorf("%d columns: %s", len(line), line)
			}
		}
	}
}

func TestWideNamesKeepTheirColumn(t *testing.T) {
	wide, narrow := row("a", 3, true, 1, 2, 3), row("b", 3, true, 1, 2, 3)
	wide.Name, narrow.Name = "東京", "oslo"
	out, _ := printed(t, Printer.Top, Table, result(wide, narrow))
	wantText(t, out, "3ns  東京\n", "3ns  oslo\n")
}

func TestUnits(t *testing.T) {
	for value, want := range map[float64]string{
		0: "0ns", 999: "999ns", 1000: "1.00us", 9996: "10.0us", 99960: "100us", 999499: "999us", 999500: "1.00ms", 12.34e9: "12.3s", 5e12: "5000s",
	} {
		if got := Duration(value); got != want {
			t.Errorf("%g ns is %s, want %s", value, got, want)
		}
	}
}

func TestDetailShowsAThinTail(t *testing.T) {
	slow := row("a", 3, false, 2e6)
	slow.Histogram = []query.Bucket{{Low: 1e6, High: 2e6, Share: 0.9999}, {Low: 2e6, High: 4e6}, {Low: 4e6, High: 8e6, Share: 0.0001}}
	out, _ := printed(t, Printer.Detail, Table, result(slow))
	wantText(t, out, "~2.00ms  1.90ms  unbounded\n", "2.00ms - 4.00ms     0%\n", "4.00ms - 8.00ms  <0.1%  #\n")
}

func TestOutsideTextStaysText(t *testing.T) {
	odd := result(row("=1+1,\x1b[2J\n", 18240, false, 1e6, 2e6, 3e6))
	out, _ := printed(t, Printer.Top, CSV, odd)
	if want := `key,proto,src,sport,dst,dport,subnet,count,share,samples,heavy,p50,p50_low,p50_high,p99,p99_low,p99_high,p99.9,p99.9_low,p99.9_high,unanswered,refused,resent,overlapped,min,marks,toward,p50_at_least,p99_at_least,p99.9_at_least,name,owner,errors,waiting,symptoms
"'=1+1,\x1b[2J\n",,,,,,,18240,0.1,5,false,1000000,900000,,2000000,1900000,,3000000,2900000,,0,0,0,0,,,,false,false,false,,,,,
`; out != want {
		t.Errorf("got:\n%swant:\n%s", out, want)
	}
	out, _ = printed(t, Printer.Top, Table, odd)
	wantText(t, out, `=1+1,\x1b[2J\n `)
}

func TestLossesAreShown(t *testing.T) {
	lossy := result(row("a", 3, false, 1, 2, 3))
	lossy.Incomplete, lossy.Lost, lossy.Probe = true, 12, &stats.Probe{
		Interfaces: []stats.Interface{{Name: "eth0", Ingress: "none", Egress: "tcx"}},
		Counters:   stats.Counters{RingFull: 12, Expired: 3},
	}
	out, notes := printed(t, Printer.Top, Table, lossy)
	wantText(t, out, "incomplete: a full ring lost 12 records")
	wantText(t, notes, "expired: 3 ", "A hook is gone on eth0")
	if strings.Contains(notes, "unparsed") {
		t.Errorf("a zero counter is shown:\n%s", notes)
	}
	out, _ = printed(t, Printer.Top, JSON, lossy)
	wantText(t, out, `"incomplete": true`, `"ring_full": 12`, `"high": null`)
	out, notes = printed(t, Printer.Top, CSV, lossy)
	wantText(t, notes, "incomplete")
	if strings.Count(out, "\n") != 2 {
		t.Errorf("the CSV has more than its header and row:\n%s", out)
	}
}

func TestAnEmptyOverviewSaysThatItIsIncomplete(t *testing.T) {
	show := func(p Printer, r query.Result) error {
		return p.Overview(overview.Overview{Incomplete: r.Incomplete}, 0)
	}
	out, _ := printed(t, show, Table, query.Result{Incomplete: true})
	wantText(t, out, "This answer is incomplete")
	if out, _ := printed(t, show, Table, query.Result{}); out != "" {
		t.Errorf("a complete one prints %q", out)
	}
}

func TestEmptyTableSaysWhy(t *testing.T) {
	for want, status := range map[string]stats.Probe{
		"no packets were seen on eth0": {Interfaces: []stats.Interface{{Name: "eth0"}}},
		"only receives":                {Counters: stats.Counters{Packets: 9}, SampleAuto: true},
		"no answer":                    {Counters: stats.Counters{Packets: 9}, Stamps: map[string]uint64{"rtt": 2}, SampleAuto: true},
		"--kind rtt-ts":                {Counters: stats.Counters{Packets: 9e7, BulkReceived: 8e7}, SampleAuto: true},
		"fixed at 0.001":               {Counters: stats.Counters{Packets: 9}, Sample: map[string]float64{"rtt": 0.001}},
	} {
		empty := result()
		empty.Probe = &status
		_, notes := printed(t, Printer.Top, Table, empty)
		wantText(t, notes, want)
	}
}
