package logs

import (
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
)

// A column that was chosen only for its place must not look like something else.

var otherNames = strings.Fields("status statuscode httpstatus code responsecode port pid bytes size length count timestamp ts epoch")

func (s *sheet) doubtLatency(column int) error {
	var seems string
	switch {
	case slices.Contains(otherNames, simplify(s.Names[column])):
		seems = "is not named like one"
	case s.holdsStatuses(column):
		seems = "looks like HTTP's status codes"
	case s.holdsUnixTimes(column):
		seems = "looks like the time of day"
	default:
		return nil
	}
	return fmt.Errorf("the latency would be %s, which %s. There are %s: choose with %s. If the file has no latency, have its producer log the time taken",
		s.title(column), seems, s.list(nil), s.advice(valueRole, s.numericBut(column)))
}

func (s *sheet) doubtWeight(column int) error {
	if !s.holdsStatuses(column) && !s.holdsUnixTimes(column) {
		return nil
	}
	return fmt.Errorf("the weight would be %s, which looks like a status code or a time: add --weight-column none, or --weight-column %d if it is one",
		s.list([]int{column}), column+1)
}

// numericBut returns the other columns of numbers, or else that one.
func (s *sheet) numericBut(doubted int) (columns []int) {
	for column := len(s.Names) - 1; column > 0; column-- {
		if column != doubted && s.isNumeric(column) {
			columns = append(columns, column)
		}
	}
	return append(columns, doubted)
}

// holdsStatuses is not misled by a few round latencies, such as 100, 200 and 300.
func (s *sheet) holdsStatuses(column int) bool {
	values, unlikeLatencies := s.Column(column), 0
	for _, value := range values {
		code, _ := strconv.Atoi(value)
		if http.StatusText(code) == "" && code != 499 && code != 444 {
			return false
		}
		if code == http.StatusOK || code%100 != 0 {
			unlikeLatencies++
		}
	}
	return unlikeLatencies >= 2 && 2*unlikeLatencies >= len(values) && (len(s.Names) > 2 || slices.Contains(values, "200"))
}

// holdsUnixTimes knows the seconds and milliseconds of these decades, all within a few days.
func (s *sheet) holdsUnixTimes(column int) bool {
	var times []float64
	for _, value := range s.Column(column) {
		number, _ := strconv.ParseFloat(value, 64)
		if number > 1e12 {
			number /= 1000
		}
		if number < 1.2e9 || number > 2.5e9 {
			return false
		}
		times = append(times, number)
	}
	return len(times) > 1 && slices.Max(times)-slices.Min(times) < 1e6
}

// isTimestamp is for a name such as time_ms. In a smaller unit, such numbers could be latencies.
func (s *sheet) isTimestamp(column int) bool {
	unit := unitOf(s.Names[column])
	return (unit == "s" || unit == "ms") && s.holdsUnixTimes(column)
}

// checkForOneMetric is for a file in which a column says what each value is.
func (s *selection) checkForOneMetric(found *sheet) error {
	if !strings.HasSuffix(simplify(s.names[s.value]), "value") {
		return nil
	}
	for column, name := range s.names {
		if !slices.Contains([]string{"metric", "metricname", "measurement"}, simplify(name)) || s.separates(column) {
			continue
		}
		if metrics := slices.Compact(slices.Sorted(slices.Values(found.Column(column)))); len(metrics) > 1 {
			return fmt.Errorf("%s holds several metrics, such as %s and %s: choose one, as with --where %s, or add the column to --key",
				found.title(column), quote(metrics[0]), quote(metrics[1]), shellWord(name+"="+metrics[0]))
		}
	}
	return nil
}
