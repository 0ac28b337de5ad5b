package report

import (
	"strconv"
	"strings"
	"unicode"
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
