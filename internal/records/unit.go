package records

import (
	"cmp"
	"errors"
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
		{"us", -6, 1}:  "us µs μs usec usecs micros microsecond microseconds",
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

// duration reads the likes of 1m30s.
func (n number) duration() (time.Duration, bool) {
	parsed, err := time.ParseDuration(n.digits + n.suffix)
	return parsed, err == nil && n.exponent == 0
}

// unitState brings a file's latencies to one unit: the one declared by a flag or
// the header, or else the first that a value carries.
type unitState struct {
	unit
	declared bool
	seenBare bool
}

func newUnitState(flag, header string) unitState {
	u, declared := lookUpUnit(cmp.Or(flag, header))
	return unitState{unit: u, declared: declared}
}

var errMixedUnits = ambiguity{errors.New("mixes numbers with and without a unit: name the unit of the bare ones with --unit")}

func (s *unitState) convert(n number) (float64, error) {
	if n.suffix == "" {
		return s.convertBare(n)
	}
	from, known := lookUpUnit(n.suffix)
	if !known {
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

func (s *unitState) convertBare(n number) (float64, error) {
	value, err := n.scaled(0)
	// Zero is the same in every unit.
	if err != nil || value == 0 || s.declared {
		return value, err
	}
	if s.name != "" {
		return 0, errMixedUnits
	}
	s.seenBare = true
	return value, nil
}
