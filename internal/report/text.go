package report

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf16"
)

// Plain escapes whatever a terminal would obey instead of showing.
func Plain(text string) string {
	var plain strings.Builder
	for _, char := range text {
		if unicode.IsGraphic(char) {
			plain.WriteRune(char)
		} else {
			plain.WriteString(strings.Trim(strconv.QuoteRuneToASCII(char), "'"))
		}
	}
	return plain.String()
}

// longestKey leaves any IPv6 flow whole.
const longestKey = 110

// shorten keeps one long key from widening every row of a table.
func shorten(key string) string {
	chars := []rune(key)
	if len(chars) <= longestKey {
		return key
	}
	const tail = longestKey / 4
	return string(chars[:longestKey-tail-3]) + "..." + string(chars[len(chars)-tail:])
}

// plainJSON escapes what JSON allows in a string but a terminal would obey.
func plainJSON(encoded string) string {
	var plain strings.Builder
	for _, char := range encoded {
		if char == '\n' || unicode.IsGraphic(char) {
			plain.WriteRune(char)
			continue
		}
		for _, half := range utf16.AppendRune(nil, char) {
			fmt.Fprintf(&plain, `\u%04x`, half)
		}
	}
	return plain.String()
}

// cell keeps a spreadsheet from taking text for a formula.
func cell(text string) string {
	text = Plain(text)
	if strings.IndexAny(strings.TrimSpace(text), "=+-@") == 0 {
		return "'" + text
	}
	return text
}
