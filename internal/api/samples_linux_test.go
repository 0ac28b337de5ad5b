package api

import (
	"bufio"
	"io"
	"strings"
	"testing"

	"xdpquant/internal/flow"
	"xdpquant/internal/live"
)

type streamer struct {
	recorder
	*live.Feed
}

func (s streamer) Subscribe(listing flow.Listing) (*live.Subscription, error) {
	return s.Feed.Subscribe(listing)
}

// stuckReader has read the header, and holds up its client until rows is read.
type stuckReader struct {
	rows   *bufio.Scanner
	missed uint64
}

func newStuckReader(t *testing.T, socket Socket) *stuckReader {
	output, input := io.Pipe()
	t.Cleanup(func() { output.Close() })
	reader := &stuckReader{rows: bufio.NewScanner(output)}
	go func() {
		input.CloseWithError(NewClient(socket).Samples(t.Context(), flow.Listing{Kinds: []flow.Kind{flow.RTT}}, input, func(count uint64) { reader.missed += count }))
	}()
	reader.rows.Scan()
	return reader
}

func (r *stuckReader) countRows() (rows uint64) {
	for r.rows.Scan() {
		rows++
	}
	return rows
}

func TestStuckReadersHoldNothingUp(t *testing.T) {
	const batches, batchSize = 200, 1000
	socket, feed := tempSocket(t), new(live.Feed)
	server := Serve(must(Listen(socket, OwnGroup)), streamer{Feed: feed})
	late, never := newStuckReader(t, socket), newStuckReader(t, socket)
	for range batches {
		feed.Publish(append(make([]flow.Record, batchSize), flow.Record{Kind: flow.Response}))
	}
	feed.Close()
	if rows := late.countRows(); late.rows.Err() != nil || late.missed == 0 || rows+late.missed != batches*batchSize {
		t.Errorf("%d rows and %d missed (%v), want %d in all", rows, late.missed, late.rows.Err(), batches*batchSize)
	}
	if err := server.Close(nil); err != nil {
		t.Error(err)
	}
	never.countRows()
	wantError(t, never.rows.Err(), "the last records are missing")
}

func TestReadersAreLimited(t *testing.T) {
	socket, feed := tempSocket(t), new(live.Feed)
	defer Serve(must(Listen(socket, OwnGroup)), streamer{Feed: feed}).Close(nil)
	defer feed.Close()
	first := must(feed.Subscribe(flow.Listing{}))
	for range 15 {
		must(feed.Subscribe(flow.Listing{}))
	}
	wantError(t, newStuckReader(t, socket).rows.Err(), "16 readers")
	first.Cancel()
	if err := newStuckReader(t, socket).rows.Err(); err != nil {
		t.Error(err)
	}
}

func TestAllReachesTheStream(t *testing.T) {
	for all, want := range map[bool]string{false: "bytes\n", true: "bytes,outcome,symptom,toward\n0.000000000,rtt,ip0,::,0,::,0,5,0,0,unanswered,,\n"} {
		socket, feed := tempSocket(t), new(live.Feed)
		server := Serve(must(Listen(socket, OwnGroup)), streamer{Feed: feed})
		output, input := io.Pipe()
		go func() {
			input.CloseWithError(NewClient(socket).Samples(t.Context(), flow.Listing{Kinds: []flow.Kind{flow.RTT}, All: all}, input, nil))
		}()
		stream := bufio.NewReader(output)
		header := must(stream.ReadString('\n'))
		feed.Publish([]flow.Record{{Outcome: flow.Unanswered, Precision: flow.AtLeast, Latency: 5}})
		feed.Close()
		if got := header + string(must(io.ReadAll(stream))); !strings.HasSuffix(got, want) {
			t.Errorf("got %q, want it to end with %q", got, want)
		}
		if err := server.Close(nil); err != nil {
			t.Error(err)
		}
	}
}
