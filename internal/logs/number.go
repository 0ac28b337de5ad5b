package logs

import (
	"errors"
	"math"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"
)

var errNotNumber = errors.New("is not a number")

// number is a cell taken apart. The digits stay text, so that a change of unit
// can move the point without rounding.
type number struct {
	digits   string
	exponent int
	suffix   string
}

// scaled returns the number times ten to the power of shift.
func (n number) scaled(shift int) (float64, error) {
	text := n.digits
	if exponent := n.exponent + shift; exponent != 0 {
		text += "e" + strconv.Itoa(exponent)
	}
	value, err := strconv.ParseFloat(text, 64)
	if err != nil || math.Abs(value) > 1e200 {
		return 0, errors.New("is too large")
	}
	return value + 0, nil // Adding zero turns -0 into 0.
}

// roundOff takes away what adding decimal fractions in binary has added.
func roundOff(sum float64) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(sum, 'g', 15, 64), 64) // It reads what it wrote.
	return rounded
}

func isDigit(char byte) bool { return '0' <= char && char <= '9' }

// scanNumber leaves any marks and grouping in the digits.
func scanNumber(text string) (n number, ok bool) {
	// This turns full-width digits, no-break spaces and the micro sign into their plain kin.
	if !isASCII(text) {
		text = strings.Replace(norm.NFKC.String(text), "\u2212", "-", 1)
	}
	end := 0
	if strings.HasPrefix(text, "-") || strings.HasPrefix(text, "+") {
		end++
	}
	for ; end < len(text); end++ {
		char := text[end]
		groups := (char == ' ' || char == '\'') && ok && end+1 < len(text) && isDigit(text[end+1])
		if !isDigit(char) && char != '.' && char != ',' && !groups {
			break
		}
		ok = ok || isDigit(char)
	}
	n.digits, text = text[:end], text[end:]
	if len(text) > 1 && text[0]|0x20 == 'e' {
		end = len(text) - len(strings.TrimLeft(text[2:], "0123456789"))
		if exponent, err := strconv.ParseInt(text[1:end], 10, 16); err == nil {
			n.exponent, text = int(exponent), text[end:]
		}
	}
	n.suffix = strings.TrimSpace(text)
	return n, ok
}

// withMark reads digits as having the given decimal mark, and thousands
// grouped by anything else.
func withMark(digits string, mark byte) (plain string, ok bool) {
	whole, fraction, _ := strings.Cut(digits, string(mark))
	if strings.ContainsAny(fraction, "., '") {
		return "", false
	}
	first := strings.IndexAny(whole, "., '")
	if first < 0 && (mark == '.' || len(whole) == len(digits)) {
		return digits, true
	}
	if first >= 0 {
		groups := strings.Split(whole, whole[first:first+1])
		if lead := strings.TrimLeft(groups[0], "+-"); lead == "" || len(lead) > 3 || lead[0] == '0' {
			return "", false
		}
		for _, group := range groups[1:] {
			if len(group) != 3 || strings.ContainsAny(group, "., '") {
				return "", false
			}
		}
		whole = strings.Join(groups, "")
	}
	return whole + "." + fraction, true
}

// onlyMark returns the decimal mark that the digits must have, or 0 if both or
// neither would do.
func onlyMark(digits string) byte {
	_, point := withMark(digits, '.')
	_, comma := withMark(digits, ',')
	switch {
	case point && !comma:
		return '.'
	case comma && !point:
		return ','
	}
	return 0
}

// looksNumeric tells data from names. It accepts what is meant as a number but
// is none, so that a bad first row is reported and not taken for a header.
func looksNumeric(cell string) bool {
	if scanned, ok := scanNumber(cell); ok {
		_, isUnit := lookUpUnit(scanned.suffix)
		_, isDuration := scanned.duration()
		isDuration = isDuration || scanned.digits == "00" && clockRest.MatchString(scanned.suffix) // Other hours are a time of day.
		_, point := withMark(scanned.digits, '.')
		_, comma := withMark(scanned.digits, ',')
		return (point || comma) && (scanned.suffix == "" || isUnit || isDuration)
	}
	switch strings.ToLower(strings.TrimLeft(cell, "+-#")) {
	case "nan", "inf", "infinity", "n/a", "null":
		return true
	}
	return cell == "-"
}
