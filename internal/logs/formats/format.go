// Package formats knows the logs of other programs: how their lines are cut, and
// what the fields mean. Each producer has a file, and a line in one of the lists below.
package formats

import (
	"errors"
	"slices"
)

// logs have a syntax of their own. The more particular ones come first.
var logs = []Log{zeekLog, w3cLog, cloudFrontRows, loadBalancerLog, haproxyLog, envoyLog, prefixedJSON, containerJSON, accessLog, ltsvLog, logfmtLog}

// tables and objects are the producers of CSV and of JSON Lines, known by their fields.
var (
	tables  = []describer{jmeter, k6Table, hey}
	objects = []describer{k6Objects, caddy, traefik, zeek, envoyObjects, nginxObjects}
)

// describer reports whether a sample is of its producer.
type describer func(Sample) (Reading, bool)

// Log is a format with a syntax of its own.
type Log struct {
	// syntax returns nil unless the lines are of this format.
	syntax   func(head []string) Syntax
	describe describer
}

// Syntax puts the fields of a line. It must be safe for concurrent use. It returns
// ErrComment, ErrForeign, a Redefinition, or what is wrong with a damaged line.
type Syntax func(line string, fields *Fields) error

// What a line may be instead of an entry.
var (
	ErrComment = errors.New("a comment")
	ErrForeign = errors.New("another kind of message")
)

// Redefinition is a header that holds for the lines after it.
type Redefinition struct{ Syntax Syntax }

func (Redefinition) Error() string { return "a header" }

// Reading is what the fields of a format mean.
type Reading struct {
	// Name completes "Read as".
	Name string
	// Key is the first of these fields that an entry has. With OneGroup there is none.
	Key      []string
	OneGroup bool
	// Paths says that keys are URLs, whose query strings tell no endpoints apart.
	Paths bool
	// Value is the latency, if it is known which. If not, Lack says why.
	Value, Lack string
	// Bytes is the size of the answer.
	Bytes string
	// Units are by field. Those that are only Guessed give way to the user's.
	Units   map[string]string
	Guessed bool
	// Only are the values that an entry's fields must have.
	Only map[string]string
	// Judge is given the values of the fields in Facts.
	Facts []string
	Judge func(facts []string) Outcome
	// Waited is how long an unanswered request took, where the latency does not tell.
	Waited string
	// Remark is what the user should know about the figures.
	Remark string
	// Yields says that the usual names of columns come first, where they leave no doubt.
	Yields bool
	// Loose says that the syntax could also be a table's cell.
	Loose bool
}

// Outcome is how a request ended.
type Outcome uint8

// The outcomes.
const (
	// Answered has no status. With one, an answer is a Success or a ServerError.
	Answered Outcome = iota
	Success
	ServerError
	// GaveUp: the client left before the answer.
	GaveUp
	// Failed: the server gave no answer.
	Failed
	Refused
	// NoRequest: the entry is of a connection on which nothing was asked.
	NoRequest
)

// IsAnswer reports whether the request got one.
func (o Outcome) IsAnswer() bool { return o <= ServerError }

// Found is a log that was recognised.
type Found struct {
	Syntax Syntax
	Sample Sample
	Reading
}

// FindLog tries each syntax on the first lines. Chosen are the values that the user asks of fields.
func FindLog(head []string, chosen map[string]string) (Found, bool) {
	return findIn(logs, head, chosen)
}

// FindInDocker is FindLog for lines that Docker has wrapped in JSON.
func FindInDocker(head []string, chosen map[string]string) (Found, bool) {
	inner := unwrapDocker(head)
	if inner == nil {
		return Found{}, false
	}
	found, ok := findIn(slices.Concat(logs, []Log{anyJSON}), inner, chosen)
	found.Syntax, found.Name, found.Yields = insideDocker(found.Syntax), found.Name+", in Docker's JSON", false
	return found, ok
}

func findIn(candidates []Log, head []string, chosen map[string]string) (Found, bool) {
	for _, log := range candidates {
		if syntax := log.syntax(head); syntax != nil {
			sample := SampleOf(syntax, head, chosen)
			if reading, ok := log.describe(sample); ok {
				return Found{Syntax: syntax, Sample: sample, Reading: reading}, true
			}
		}
	}
	return Found{}, false
}

// OfTable knows a table's producer by its header.
func OfTable(sample Sample) (Reading, bool) { return firstOf(tables, sample) }

// OfObjects knows the producer of JSON Lines by its fields.
func OfObjects(sample Sample) (Reading, bool) { return firstOf(objects, sample) }

func firstOf(describers []describer, sample Sample) (Reading, bool) {
	for _, describe := range describers {
		if reading, ok := describe(sample); ok {
			return reading, true
		}
	}
	return Reading{}, false
}

// allIn gives fields one unit.
func allIn(unit string, fields ...string) map[string]string {
	units := map[string]string{}
	for _, field := range fields {
		units[field] = unit
	}
	return units
}

// whereAnyFits is for a syntax so particular that one line proves it, among any other messages.
func whereAnyFits(syntax Syntax) func([]string) Syntax {
	return func(head []string) Syntax {
		if slices.ContainsFunc(head, func(line string) bool { return syntax(line, new(Fields)) == nil }) {
			return syntax
		}
		return nil
	}
}

// whereMostFit is for a syntax that a line of any file may have by chance.
func whereMostFit(syntax Syntax) func([]string) Syntax {
	return func(head []string) Syntax {
		if fitting := len(SampleOf(syntax, head, nil).Rows); fitting > 0 && 2*fitting >= len(head) {
			return syntax
		}
		return nil
	}
}
