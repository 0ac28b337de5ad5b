package overview

import (
	"slices"
	"testing"
	"time"

	"xdpquant/internal/flow"
	"xdpquant/internal/query"
)

// slowTailed is a source of one service, with a median of 1 ms and every higher quantile at 1 s.
func slowTailed(kind flow.Kind, label flow.Label) Source {
	return Source{Kinds: []flow.Kind{kind}, Top: func(question query.Query) (query.Result, error) {
		row := query.Flow{Label: label, Count: 1000, Samples: 1000}
		for _, q := range question.Quantiles {
			value := float64(time.Second)
			if q == 0.5 {
				value = float64(time.Millisecond)
			}
			row.Quantiles = append(row.Quantiles, query.Quantile{Q: q, Value: value, Low: &value, High: &value})
		}
		return query.Result{Flows: []query.Flow{row}}, nil
	}}
}

func onlyRow(t *testing.T, source Source) Row {
	t.Helper()
	found, err := Build(source, query.Query{})
	if err != nil || len(found.Rows) != 1 {
		t.Fatalf("got %+v, %v, want one row", found, err)
	}
	return found.Rows[0]
}

func TestAServiceThatIsLightAmongAllStillNamesItsHost(t *testing.T) {
	host := slowTailed(flow.Response, flow.Label{Key: "tcp 192.0.2.9:443"})
	host.Name = "web1.xq"
	row := onlyRow(t, Source{Kinds: host.Kinds, Hosts: []Source{host}, Top: func(query.Query) (query.Result, error) { return query.Result{}, nil }})
	if !slices.Equal(row.Findings, []Finding{SlowServer}) || row.Evidence[0].SeenIn != host.Name {
		t.Errorf("got %+v", row.Evidence)
	}
}

func TestOnlyAResolversResponseMayTakeSeconds(t *testing.T) {
	for _, test := range []struct {
		kind          flow.Kind
		proto, toward string
		port          uint16
		want          []Finding
	}{
		{flow.Response, "tcp", "", 443, []Finding{SlowServer}},
		{flow.Response, "tcp", "", 53, nil},
		{flow.Response, "udp", "", 5353, nil},
	} {
		label := flow.Label{Key: "service", Proto: test.proto, DstPort: &test.port, Toward: test.toward}
		if got := onlyRow(t, slowTailed(test.kind, label)).Findings; !slices.Equal(got, test.want) {
			t.Errorf("%+v: got %v", test, got)
		}
	}
}

func TestRefusalsAreNoSamplesOfATail(t *testing.T) {
	second := float64(time.Second)
	row := query.Flow{Count: 1000, Samples: 1000, Unanswered: new(0.0), Quantiles: []query.Quantile{{Q: 0.9, Value: second, Low: &second}}}
	for refused, want := range map[float64]bool{0: true, 995: false} {
		if row.Refused = &refused; (beyond(&row, 1, 0, 0, AgainstMedian) != nil) != want {
			t.Errorf("with %g refused, want evidence: %t", refused, want)
		}
	}
}
