package formats

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
)

// An access log does not say which of its fields is the time taken, so their values must.

const howToLogTime = "this access log has no latency in it. To log one, add $request_time to nginx's log_format, " +
	"or %D to Apache's LogFormat or Tomcat's pattern. If that was done on the way, read only the later lines"

var (
	standardFields = []string{"request", "method", "path", "status", "time", "client", "bytes", "referer", "agent"}
	// wholeRequestNames are what people call the time of the whole request.
	wholeRequestNames = []string{"request_time", "rt", "reqtime", "req_time", "response_time", "duration", "latency", "elapsed", "time_taken", "d"}
)

// isSeconds knows nginx's three decimals, alone or in a list, and Gunicorn's six. A Unix time has too many digits.
func isSeconds(text string) bool {
	parts := strings.FieldsFunc(text, func(char rune) bool { return char == ',' || char == ':' || char == ' ' })
	return len(parts) > 0 && text != "-" && !slices.ContainsFunc(parts, func(part string) bool {
		whole, fraction, _ := strings.Cut(part, ".")
		return part != "-" && (!isWhole(whole) || len(whole) > 7 || !isWhole(fraction) || len(fraction) != 3 && len(fraction) != 6)
	})
}

func hasTimeUnit(text string) bool {
	if text == "" || !isDigit(text[0]) || !strings.HasSuffix(text, "s") {
		return false
	}
	_, err := time.ParseDuration(text)
	return err == nil
}

func isTime(text string) bool { return isSeconds(text) || hasTimeUnit(microsOf(text)) }

func chooseTime(sample Sample, reading *Reading) {
	var withUnit, seconds, whole, leading []string
	const mostFields = 128 // The candidates are compared in pairs.
	for _, name := range sample.Names[:min(len(sample.Names), mostFields)] {
		switch {
		case slices.Contains(standardFields, name):
		case sample.all(name, hasTimeUnit):
			withUnit = append(withUnit, name)
		case sample.all(name, isSeconds):
			seconds = append(seconds, name)
		case strings.HasPrefix(name, "extra") && sample.all(name, isNumber):
			whole = append(whole, name)
		case strings.HasPrefix(name, "lead") && sample.all(name, isWhole) && couldBeMicros(sample, name):
			leading = append(leading, name)
		}
	}
	reading.Units = allIn("s", seconds...)
	named := slices.DeleteFunc(sample.among(wholeRequestNames...), func(name string) bool { return !sample.all(name, isNumber) && !sample.all(name, hasTimeUnit) })
	switch {
	case len(named) > 0:
		reading.Value = named[0]
	case len(withUnit) == 1:
		reading.Value = withUnit[0]
	case len(withUnit) > 0:
		reading.Lack = openChoice(sample, withUnit, "")
	case len(seconds) > 0:
		if reading.Value = longestOf(sample, seconds); reading.Value == "" {
			reading.Lack = openChoice(sample, seconds, "")
		} else if sample.all(reading.Value, func(text string) bool { return strings.Contains(text, ",") }) {
			// Retries are never the rule.
			reading.Value, reading.Lack = "", fmt.Sprintf("%[1]s (such as %.40[2]q) is a list in every line, and may be several fields. "+
				"Log them with only a space between; or, if they are the tries of one request, add --value %[1]s", reading.Value, sample.values(reading.Value)[0])
		}
	case len(whole) > 0:
		chooseAmongWhole(sample, whole, reading)
	case len(leading) > 0: // It may as well be a process id.
		reading.Lack = openAmongWhole(sample, leading)
	default:
		reading.Lack = howToLogTime
	}
}

// longestOf finds the time of the whole request: it is always there, and holds each of the others.
func longestOf(sample Sample, names []string) string {
	const clockSkew = 0.005 // nginx reads two clocks, and one of them is coarse
	holds := func(name, other string) bool {
		wholes, parts := sample.Index(name), sample.Index(other)
		return !slices.ContainsFunc(sample.Rows, func(row []string) bool {
			part, err := strconv.ParseFloat(Cell(row, parts), 64)
			whole, wholeErr := strconv.ParseFloat(Cell(row, wholes), 64)
			return err == nil && (wholeErr != nil || whole < part-clockSkew)
		})
	}
	longest, most := "", -1.0
	for _, name := range names {
		total := 0.0
		for _, text := range sample.values(name) {
			seconds, _ := strconv.ParseFloat(text, 64) // A list counts for nothing.
			total += seconds
		}
		if total > most && !slices.ContainsFunc(names, func(other string) bool { return !holds(name, other) }) {
			longest, most = name, total
		}
	}
	return longest
}

// chooseAmongWhole takes a bare number for Apache's %D only if nothing speaks against it.
func chooseAmongWhole(sample Sample, names []string, reading *Reading) {
	candidates := slices.DeleteFunc(slices.Clone(names), func(name string) bool {
		return slices.ContainsFunc(names, func(other string) bool { return other != name && isSecondsOf(sample, name, other) })
	})
	if len(candidates) != 1 || !couldBeMicros(sample, candidates[0]) {
		reading.Lack = openAmongWhole(sample, names)
		return
	}
	reading.Value, reading.Units, reading.Guessed = candidates[0], allIn("us", candidates[0]), true
	reading.Remark = "The log does not say what " + reading.Value + " is: it was taken for Apache's %D. If it is in milliseconds, add --unit ms."
}

// isSecondsOf tells %T beside %D.
func isSecondsOf(sample Sample, name, other string) bool {
	return !slices.ContainsFunc(sample.Rows, func(row []string) bool {
		seconds, _ := strconv.Atoi(Cell(row, sample.Index(name)))
		micros, _ := strconv.Atoi(Cell(row, sample.Index(other)))
		return seconds != micros/1e6
	})
}

// couldBeMicros rules out what is too small, and what follows from the request or the answer, as sizes and ports do.
func couldBeMicros(sample Sample, name string) bool {
	const enoughRepeats = 3
	var values []int
	var byRequest, bySize repeats
	for _, row := range sample.Rows {
		cell := func(name string) string { return Cell(row, sample.Index(name)) }
		value, err := strconv.Atoi(cell(name))
		if IsUnset(cell(name)) {
			continue
		} else if err != nil {
			return false
		}
		values = append(values, value)
		size, _ := strconv.Atoi(cell("bytes"))
		byRequest.add(cell("request")+cell("referer")+cell("agent"), value)
		bySize.add(cell("status"), value-size)
	}
	isFixed := func(r repeats) bool { return r.all >= enoughRepeats && 2*r.same > r.all }
	// No server is quicker, and milliseconds would seldom be so many.
	slices.Sort(values)
	low, high := values[len(values)/10], values[len(values)*9/10]
	return (low >= 100 || low >= 40 && high >= 1000) && !isFixed(byRequest) && !isFixed(bySize) && !sample.all(name, isStatus)
}

// repeats counts how often a group's value is nearly its previous one.
type repeats struct {
	last      map[string]int
	all, same int
}

func (r *repeats) add(group string, value int) {
	const digitsOfALength = 3 // by which the headers of two answers differ
	if last, seen := r.last[group]; seen {
		if r.all++; max(last-value, value-last) <= digitsOfALength {
			r.same++
		}
	} else if r.last == nil {
		r.last = map[string]int{}
	}
	r.last[group] = value
}

func openAmongWhole(sample Sample, names []string) string {
	return openChoice(sample, names, " --unit us (or ms, or s)") + ". If none is a time, " + howToLogTime
}

func openChoice(sample Sample, names []string, unitFlag string) string {
	var shown []string
	for _, name := range names {
		shown = append(shown, fmt.Sprintf("%s (such as %.40q)", name, sample.values(name)[0]))
	}
	return fmt.Sprintf("the log does not say which field is the latency, or in what unit. It could be %s: add --value %s%s",
		strings.Join(shown, " or "), names[len(names)-1], unitFlag)
}
