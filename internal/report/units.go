package report

import (
	"math"
	"strconv"
	"strings"

	"xdpquant/internal/query"
)

// Duration formats nanoseconds in three digits and a unit, such as 21.3ms.
func Duration(nanoseconds float64) string { return scaled(nanoseconds, "ns", "us", "ms", "s") }

// Size formats bytes in three digits and a decimal unit, such as 16.8 MB.
func Size(bytes float64) string {
	return scaled(bytes, " B", " kB", " MB", " GB", " TB", " PB", " EB")
}

func count(value float64) string { return scaled(value, "", "k", "M", "G", "T", "P", "E") }

// counted is a count with its noun, which is given in the plural.
func counted(value float64, nouns string) string {
	if value == 1 {
		nouns = strings.TrimSuffix(nouns, "s")
	}
	return count(value) + " " + nouns
}

// scaled picks among units that are each a thousand times the last.
func scaled(value float64, units ...string) string {
	step := 0
	for ; math.Abs(value) >= 999.5 && step < len(units)-1; step++ {
		value /= 1000
	}
	decimals := 0
	switch size := math.Abs(value); {
	case size >= 1e6:
		return strconv.FormatFloat(value, 'g', 3, 64) + units[step]
	case step == 0 && value == math.Trunc(value):
	case size < 9.995:
		decimals = 2
	case size < 99.95:
		decimals = 1
	}
	return strconv.FormatFloat(value, 'f', decimals, 64) + units[step]
}

var nanosecondsIn = map[string]float64{query.Nanoseconds: 1, "us": 1e3, "ms": 1e6, "s": 1e9, "min": 60e9, "h": 3600e9}

// latency shows a value of unknown unit in four digits, or all before the point.
func latency(value float64, unit string) string {
	if factor, known := nanosecondsIn[unit]; known {
		return Duration(value * factor)
	}
	if size := math.Abs(value); size >= 1000 && size < 1e15 {
		return strconv.FormatFloat(value, 'f', 0, 64)
	}
	return strconv.FormatFloat(value, 'g', 4, 64)
}

// share formats a fraction in five columns, and never rounds it to nothing.
func share(fraction float64) string {
	switch {
	case fraction == 0:
		return "0%"
	case fraction < 0.0005:
		return "<0.1%"
	case fraction >= 0.9995:
		return "100%"
	}
	return strconv.FormatFloat(100*fraction, 'f', 1, 64) + "%"
}

// percentage formats a fraction that the user chose, with all its digits.
func percentage(fraction float64) string { return strconv.FormatFloat(100*fraction, 'g', 12, 64) }

func quantileName(quantile float64) string { return "p" + percentage(quantile) }

// exact formats a number for programs: all its digits, and no exponent.
func exact(value float64) string { return strconv.FormatFloat(value, 'f', -1, 64) }

// Mebibytes writes a limit of memory as --memory takes it.
func Mebibytes(bytes float64) string {
	return strconv.FormatFloat(math.Floor(bytes/(1<<20)), 'f', 0, 64) + "MiB"
}
