package api

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"time"

	"xdpquant/internal/filter"
	"xdpquant/internal/flow"
	"xdpquant/internal/report"
)

// The stream is CSV, with these lines among the rows.
const (
	missedLine = "# missed %d\n"
	endLine    = "# end\n"
)

const streamBuffer = 64 << 10

func decodeListing(rawQuery string) (listing flow.Listing, err error) {
	values, err := parseQuery(rawQuery, url.Values{"kind": nil, "all": nil, "only": nil, "except": nil})
	if err != nil {
		return listing, err
	}
	for _, name := range list(values, "kind") {
		kind, err := flow.ParseKind(name)
		if err != nil {
			return listing, err
		}
		if !slices.Contains(listing.Kinds, kind) {
			listing.Kinds = append(listing.Kinds, kind)
		}
	}
	rules, err := filter.Parse(list(values, "only"), list(values, "except"))
	if err != nil {
		return listing, err
	}
	listing.Filter = rules.OrNil()
	listing.All, err = parseSwitch(values, "all")
	return listing, err
}

func (s *Server) samples(w http.ResponseWriter, r *http.Request) {
	listing, err := decodeListing(r.URL.RawQuery)
	if err != nil {
		send(w, http.StatusBadRequest, failure{err.Error()})
		return
	}
	subscription, err := s.instance.Subscribe(listing)
	if err != nil {
		send(w, http.StatusConflict, failure{err.Error()})
		return
	}
	defer subscription.Cancel()
	w.Header().Set("Content-Type", "text/csv")
	control := http.NewResponseController(w)
	// A reader may pause for as long as it likes. A failed write fails the next flush too.
	_ = control.SetWriteDeadline(time.Time{})
	fmt.Fprint(w, report.SamplesHeader(listing))
	var text []byte
	for control.Flush() == nil {
		select {
		case <-r.Context().Done():
			return
		case <-subscription.Ready():
		}
		records, missed, last := subscription.Take()
		if missed > 0 {
			fmt.Fprintf(w, missedLine, missed)
		}
		text = report.AppendSamples(text[:0], records, subscription.Listing)
		_, _ = w.Write(text)
		if last {
			fmt.Fprint(w, endLine)
			return
		}
	}
}

// Samples copies the instance's records to out, as whole lines of CSV, until it
// detaches. Each gap is reported to missed.
func (c *Client) Samples(ctx context.Context, listing flow.Listing, out io.Writer, missed func(records uint64)) error {
	query := url.Values{}
	if listing.Filter != nil {
		query["only"], query["except"] = listing.Filter.Texts()
	}
	for _, kind := range listing.Kinds {
		query.Add("kind", kind.String())
	}
	if listing.All { // only then, as an older instance refuses the parameter
		query.Set("all", "true")
	}
	body, err := c.open(ctx, http.MethodGet, samplesRoute+"?"+query.Encode())
	if err != nil {
		return err
	}
	defer body.Close()
	var rows []byte
	for lines := bufio.NewReaderSize(body, streamBuffer); ; {
		line, err := lines.ReadSlice('\n')
		if err != nil {
			return fmt.Errorf("the last records are missing: the instance was killed, or it stopped while this reader was behind (%w)", err)
		}
		isRow := line[0] != '#'
		if isRow {
			rows = append(rows, line...)
			if ahead, _ := lines.Peek(lines.Buffered()); bytes.IndexByte(ahead, '\n') >= 0 {
				continue
			}
		}
		if _, err := out.Write(rows); err != nil || string(line) == endLine {
			return err
		}
		rows = rows[:0]
		if !isRow {
			var count uint64
			if _, err := fmt.Sscanf(string(line), missedLine, &count); err == nil {
				missed(count)
			}
		}
	}
}
