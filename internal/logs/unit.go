package logs

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// unit is factor times ten to the power of exponent, in seconds.
type unit struct {
	name     string
	exponent int
	factor   float64
}

var units = func() map[string]unit {
	all := map[string]unit{}
	for u, spellings := range map[unit]string{
		{"ns", -9, 1}:  "ns nsec nsecs nanos nanosecond nanoseconds",
		{"us", -6, 1}:  "us µs μs usec usecs micros microsec microsecond microseconds",
		{"ms", -3, 1}:  "ms msec msecs millis millisecond milliseconds",
		{"s", 0, 1}:    "s sec secs second seconds",
		{"min", 0, 60}: "m min mins minute minutes",
		{"h", 0, 3600}: "h hr hour hours",
	} {
		for spelling := range strings.FieldsSeq(spellings) {
			all[spelling] = u
		}
	}
	return all
}()

func lookUpUnit(spelling string) (unit, bool) {
	u, known := units[strings.ToLower(spelling)]
	return u, known
}

var clockRest = regexp.MustCompile(`^:([0-5]\d):([0-5]\d(\.\d+)?)$`)

// duration reads the likes of 1m30s.
func (n number) duration() (time.Duration, bool) {
	parsed, err := time.ParseDuration(n.digits + n.suffix)
	return parsed, err == nil && n.exponent == 0
}

func hasUnit(text string) bool {
	scanned, ok := scanNumber(text)
	return ok && scanned.suffix != ""
}

// unitState brings latencies to one unit: the one declared by a flag, the header or the
// format, or else the first that a value carries.
type unitState struct {
	unit
	// bare is that of the current file's numbers that have none, if it is declared.
	bare unit
	// seenBare is set once a number of no known unit was read.
	seenBare bool
	// takesBareAsIs is set while such numbers need no thought.
	takesBareAsIs bool
}

var errMixedUnits = ambiguity{errors.New("mixes numbers with and without a unit: name the unit of the bare ones with --unit")}

// forFile keeps the unit of the files before.
func (s unitState) forFile(bare, wanted string) (unitState, error) {
	if s.bare, _ = lookUpUnit(bare); s.seenBare && bare != "" {
		return s, fmt.Errorf("its latencies are in %s, but the files before it have no unit: name theirs with --unit", s.bare.name)
	}
	if s.name == "" {
		s.unit, _ = lookUpUnit(cmp.Or(wanted, bare))
	}
	s.takesBareAsIs = s.seenBare || s.name != "" && s.bare == s.unit
	return s, nil
}

func (s *unitState) convert(n number) (float64, error) {
	from, known := lookUpUnit(n.suffix)
	switch {
	case n.suffix == "" && s.bare.name == "":
		return s.convertUnknown(n)
	case n.suffix == "":
		from = s.bare
	case !known:
		// PostgreSQL and spreadsheets write 0:01:30.
		n.suffix = clockRest.ReplaceAllString(n.suffix, "h${1}m${2}s")
		duration, ok := n.duration()
		if !ok {
			return 0, errors.New("is not a number in ns, us, ms, s, min or h")
		}
		from, n = units["s"], number{digits: strconv.FormatInt(int64(duration), 10), exponent: -9}
	}
	if s.name == "" {
		if s.seenBare {
			return 0, errMixedUnits
		}
		s.unit = from
	}
	value, err := n.scaled(from.exponent - s.exponent)
	if from.factor != s.factor {
		value = value * from.factor / s.factor
	}
	return value, err
}

func (s *unitState) convertUnknown(n number) (float64, error) {
	value, err := n.scaled(0)
	// Zero is the same in every unit.
	if err != nil || value == 0 {
		return value, err
	}
	if s.name != "" {
		return 0, errMixedUnits
	}
	s.seenBare, s.takesBareAsIs = true, true
	return value, nil
}
