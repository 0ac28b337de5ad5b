package logs

import "fmt"

// journal is what was learned or assumed on the way through one file.
type journal struct {
	notes []string
	// changes counts whatever makes later lines read differently.
	changes int
}

func (j *journal) note(format string, args ...any) {
	j.notes = append(j.notes, fmt.Sprintf(format, args...))
	j.changes++
}

// remark is something that is so of a row, and is counted.
type remark uint8

const (
	unremarkable remark = iota
	// These rows give no record.
	badRowSkipped
	comment
	foreign
	noLatency
	noRequest
	unchosen
	noBytes
	// These do.
	negative
	minusOne
	neverAnswered
	short

	remarkCount
)

func (r remark) leavesOut() bool { return r > unremarkable && r < negative }

// tally counts rows by remark.
type tally [remarkCount]int

var remarkTexts = [remarkCount]string{
	foreign:       "Lines left out, as they are other messages",
	noLatency:     "Entries left out, as they have no latency",
	noRequest:     "Entries left out, as they are not requests",
	noBytes:       "Rows of zero bytes, which weigh nothing",
	negative:      "Negative latencies, counted as they are",
	minusOne:      "Latencies of -1, taken for unanswered",
	neverAnswered: "Requests that failed at once or after an unknown wait, and so rank as the slowest",
	short:         "Rows that lack their last cells, taken to be empty",
}

// badRow spoils one row only.
type badRow struct {
	line  int
	cause string
}

func (b badRow) Error() string { return fmt.Sprintf("line %d: %s", b.line, b.cause) }

// ambiguity concerns the whole file: skipping such rows would bend the result.
type ambiguity struct{ error }

func quote(text string) string {
	const longest = 40
	if len([]rune(text)) > longest {
		return fmt.Sprintf("%.*q...", longest, text)
	}
	return fmt.Sprintf("%q", text)
}
