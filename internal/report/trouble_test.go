package report

import (
	"strings"
	"testing"

	"xdpquant/internal/flow"
	"xdpquant/internal/query"
)

// troubled has a healthy row, one that hangs, and one that is refused.
func troubled(key string) query.Result {
	hangs, refused := row(key, 2000, true, 2e6, 1e9, 30e9), row("dead", 1900, true)
	hangs.Unanswered, hangs.Resent, hangs.Min, hangs.Marks, hangs.Toward = new(100.0), new(3.0), new(1e6), query.Marks{query.Guessed}, "server"
	for i := 1; i < 3; i++ {
		hangs.Quantiles[i].AtLeast, hangs.Quantiles[i].High = true, nil
	}
	refused.Refused, refused.Quantiles = new(1900.0), []query.Quantile{{Q: 0.5, Empty: true}, {Q: 0.99, Empty: true}, {Q: 0.999, Empty: true}}
	return result(row("well", 60212, true, 1e6, 2e6, 3e6), hangs, refused)
}

func TestTroubleHasColumnsOfItsOwn(t *testing.T) {
	out, notes := printed(t, Printer.Top, Table, troubled("hangs"))
	if want := `
FLOW  COUNT SHARE    p50    p99  p99.9 UNANSWERED REFUSED RESENT   MARKS
well  60.2k 33.0% 1.00ms 2.00ms 3.00ms          0       0      0
hangs 2.00k  1.1% 2.00ms >1.00s >30.0s        100       0      3 guessed
dead  1.90k  1.0%      -      -      -          0   1.90k      0
`; "\n"+out != want {
		t.Errorf("got:\n%swant:%s", out, want)
	}
	wantText(t, notes, "> at least this", "- no latency", "guessed: server by port.")
	if strings.Contains(notes, unboundedMark) {
		t.Errorf("a sign is explained that is not used:\n%s", notes)
	}
}

func TestTroubleShowsIn80ColumnsBesideAnyKey(t *testing.T) {
	const longest = "tcp 255.255.255.255:65535 > 255.255.255.255:65535"
	for length := range len(longest) {
		failing := troubled(longest[:length+1])
		failing.Flows[1].Marks = query.Marks{query.Guessed, query.Overlapped, query.Push}
		failing.Flows[1].Quantiles[0].High, failing.Forgotten = nil, 12345
		out, notes := printed(t, Printer.Top, Table, failing)
		if !strings.Contains(out, "UNANSWERED") {
			wantText(t, out, ">30.0s\n  ! 100 unanswered, 3 resent, guessed, overlapped, push\ndead", "-\n  ! 1.90k refused\n")
		}
		wantText(t, notes, "may lack 12.3k", "too many failed")
		for line := range strings.SplitSeq(out+notes, "\n") {
			if len(line) > 80 {
				t.Errorf("%d columns: %s", len(line), line)
			}
		}
	}
}

func TestOutcomesInDetailAndCSV(t *testing.T) {
	out, _ := printed(t, Printer.Detail, Table, troubled("hangs"))
	wantText(t, out, "  min 1.00ms, toward server, marked guessed\n  100 unanswered, 5.0% of its count\n  3 resent,", ">1.00s", "1.90k refused, 100% of")
	out, _ = printed(t, Printer.Top, CSV, troubled("hangs"))
	wantText(t, out, ",100,0,3,0,1000000,guessed,server,false,true,true,,,,,\n", "true,,,,,,,,,,0,1900,0,0,,,,false,false,false,,,,,\n")
}

func TestUnknownOutcomesAreNotZero(t *testing.T) {
	old := result(query.Flow{Label: flow.Label{Key: "old"}, Count: 1, Heavy: true})
	old.Quantiles = nil
	for format, want := range map[Format]string{Table: " ?\n", CSV: "true,,,,,,,,,,,,\n", JSON: "\"overlapped\": null,\n      \"errors\": null,\n      \"waiting\": null,\n      \"min\": null,\n      \"marks\": [],"} {
		out, notes := printed(t, Printer.Top, format, old)
		wantText(t, out, want)
		wantText(t, notes, "unknown, not zero")
	}
}
