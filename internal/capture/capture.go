// Package capture turns capture files into latency records, in bounded memory.
package capture

import (
	"bufio"
	"fmt"
	"slices"
	"time"

	"xdpquant/internal/capture/pcapfile"
	"xdpquant/internal/flow"
	"xdpquant/internal/input"
	"xdpquant/internal/stats"
)

// The seed is fixed, so that a file always gives the same records.
const seed = 0x6a09_e667_f3bc_c908

// Config says what to measure.
type Config struct {
	Kinds       []flow.Kind
	ServerPorts []uint16
	// ByBytes draws by bytes instead of packets when timings are merged.
	ByBytes bool
	// Timeout is how long a timing waits for its answer.
	Timeout time.Duration
	// Prompt passes on a pipe's records as they come, and stops waiting for late packets when it falls silent.
	Prompt bool
	// Census, unless it is nil, gets the count of what the packets were.
	Census *Census
	// Waits, unless it is nil, gets what is overdue when the capture ends.
	Waits *[]flow.Wait
}

// Validate refuses the kinds that only a live interface gives.
func (c Config) Validate() error {
	for _, kind := range c.Kinds {
		if !slices.Contains(flow.DefaultKinds(), kind) {
			return fmt.Errorf("a capture gives rtt, response, network and connect: for %[1]s, use 'xdpquant attach --kind %[1]s'", kind)
		}
	}
	return nil
}

// Recognize tells a capture by its content, without consuming any.
func Recognize(source *bufio.Reader) bool { return pcapfile.Recognize(source) }

// ReadFiles reads files as one capture, in whatever order they are given. They may follow each
// other or overlap, and some may be empty. A file's error begins with its name.
//
// It passes batches of records to sink, which must not keep the slice. The notes are warnings; a
// file that is cut short gives one, and no error. After an error of sink, a read may still be under way.
func ReadFiles(files input.Set, config Config, sink func([]flow.Record) error) (counters stats.Counters, notes []string, err error) {
	pieces := make([]*piece, len(files))
	for i, member := range files {
		pieces[i] = pieceOf(member)
	}
	counters, notes, blamed, err := read(pieces, config, sink)
	if blamed != nil {
		err = files[slices.Index(pieces, blamed)].Blame(err)
	}
	return counters, notes, err
}

func read(pieces []*piece, config Config, sink func([]flow.Record) error) (counters stats.Counters, notes []string, blamed *piece, err error) {
	if err := config.Validate(); err != nil {
		return counters, nil, nil, err
	}
	stop := make(chan struct{})
	defer close(stop)
	chunks, batches := newBelt[chunk](stop), newBelt[[]flow.Record](stop)
	reading, matching := newReadStage(config, chunks), &matchStage{config: config, matcher: NewMatcher(config, seed), out: batches}
	files := &reading.files
	if files.survey(pieces); files.failed != nil {
		return counters, nil, files.failed, files.failed.err
	}
	// One empty file among others is a rotation that has just begun. Alone, it is a capture that failed.
	if !slices.ContainsFunc(pieces, func(p *piece) bool { return !p.isEmpty }) {
		return counters, nil, pieces[0], ErrNotACapture
	}
	for _, p := range pieces {
		if config.Prompt {
			p.whileWaiting = reading.whileWaiting
		}
	}
	go reading.run()
	go matching.run(chunks)
	for batch := range batches.full {
		if err := sink(batch); err != nil {
			return counters, nil, nil, err
		}
		batches.empty <- batch
	}
	counters = matching.matcher.Counters
	if notes, err = files.parser.census.explain(); len(pieces) == 1 {
		blamed = pieces[0]
	}
	notes = slices.Concat(notes, orderWarnings(reading.window.stepsBack, matching.misdated), missedWarnings(matching.matcher.Missed), firstFew(files.gaps.warnings()), firstFew(cutWarnings(pieces)))
	if failed := files.failed; failed != nil {
		blamed, err = failed, fmt.Errorf("after packet %d: %w", failed.packets, failed.err)
	}
	return counters, notes, blamed, err
}
