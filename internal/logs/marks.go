package logs

import (
	"errors"
	"strconv"
	"strings"

	"xdpquant/internal/logs/formats"
)

var decimalMarks = map[string]byte{"": 0, "point": '.', ".": '.', "comma": ',', ",": ','}

// numbers reads the numbers of one file, which has one decimal mark throughout.
type numbers struct {
	// mark is 0 until a number has shown it.
	mark byte
	// assumed is set if the mark was not shown but taken from custom.
	assumed    bool
	semicolons bool
	// mayGroup is set if some latencies are whole and all of those are short, as they would be beside thousands.
	mayGroup bool
}

func newNumbers(decimal string, found *sheet, sample formats.Sample, columns selection) numbers {
	n := numbers{mark: decimalMarks[decimal], semicolons: found.shape != nil && found.shape.delimiter == ";"}
	votes, short, long := map[byte]int{}, 0, 0
	for _, column := range []int{columns.value, columns.weight} {
		for _, text := range sample.Column(column) {
			scanned, ok := scanNumber(text)
			if !ok {
				continue
			}
			votes[onlyMark(scanned.digits)]++
			switch digits := strings.TrimLeft(scanned.digits, "+-0"); {
			case column != columns.value, digits == "", strings.ContainsAny(scanned.digits, ".,"), text == "-1":
			case len(digits) > 3 && !strings.ContainsAny(digits, " '"):
				long++
			default:
				short++
			}
		}
	}
	// Where commas part the cells, thousands have no points as a rule, and one whole number is chance.
	if found.shape != nil && found.shape.delimiter == "," {
		short--
	}
	n.mayGroup = found.shape != nil && short > 0 && (long == 0 || n.semicolons)
	switch {
	case n.mark != 0:
	case votes[','] > votes['.']:
		n.mark = ','
	case votes['.'] > 0, found.isKnown && !n.semicolons:
		n.mark = '.'
	}
	return n
}

var powersOfTen = [...]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15}

// parsePlain takes digits with at most the file's mark. Up to fifteen of them and their power
// of ten are exact, so one division rounds as strconv does.
func (n *numbers) parsePlain(text string) (float64, bool) {
	var digits uint64
	point := len(text) - 1
	for i := range len(text) {
		if char := text[i]; isDigit(char) {
			digits = digits*10 + uint64(char-'0')
		} else if char == n.mark && point == len(text)-1 && i > 0 && i < point && char != 0 {
			point = i
		} else {
			return 0, false
		}
	}
	if text != "" && len(text) < len(powersOfTen) {
		return float64(int64(digits)) / powersOfTen[len(text)-1-point], true
	}
	const longest = 100
	value, err := strconv.ParseFloat(text, 64)
	return value, err == nil && len(text) < longest
}

func (n *numbers) parse(text string, learned *journal) (number, error) {
	scanned, ok := scanNumber(text)
	if !ok {
		return number{}, errNotNumber
	}
	if n.mark == 0 && strings.ContainsAny(scanned.digits, ".,") {
		if err := n.chooseMark(scanned.digits, learned); err != nil {
			return number{}, err
		}
		learned.changes++
	}
	plain, ok := withMark(scanned.digits, max(n.mark, ','))
	switch {
	case ok:
		scanned.digits = plain
		return scanned, nil
	case onlyMark(scanned.digits) == 0:
		return number{}, errNotNumber
	case n.assumed:
		return number{}, ambiguity{errors.New("has another decimal mark than was assumed so far: give --decimal point or --decimal comma")}
	}
	return number{}, errors.New("has another decimal mark than the rest of the file (see --decimal)")
}

// chooseMark settles the mark at the first number that has one. For the likes
// of 1.234 only custom can.
func (n *numbers) chooseMark(digits string, learned *journal) error {
	if n.mark = onlyMark(digits); n.mark != 0 {
		return nil
	}
	if _, ok := withMark(digits, '.'); !ok {
		return errNotNumber
	}
	mark := digits[strings.IndexAny(digits, ".,")]
	if mark == ',' && !n.semicolons || mark == '.' && n.mayGroup {
		return ambiguity{errors.New("may have a decimal mark or a thousands separator: give --decimal point or --decimal comma")}
	}
	if n.semicolons {
		learned.note("The mark in %s was taken for a decimal mark, not a thousands separator; --decimal says otherwise.", digits)
	}
	n.mark, n.assumed = mark, true
	return nil
}
