package logs

import (
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// keyRules make a key of a cell.
type keyRules struct{ dropQuery, foldIDs bool }

var (
	errEmptyKey = errors.New("the key is empty")
	errLongKey  = fmt.Errorf("the key is longer than the limit of %d bytes", maxKeyBytes)
)

// of returns a copy, as a kept key would otherwise keep its whole block in memory.
// Anyone can put a key into a log, so there a bad one must not stop the run.
func (k keyRules) of(text string, inLog bool) (string, error) {
	if k.dropQuery {
		text = withoutQuery(text)
	}
	if k.foldIDs {
		text = foldIDs(text)
	}
	switch {
	case text == "" && inLog:
		return "-", nil
	case text == "":
		return "", errEmptyKey
	case len(text) > maxKeyBytes && inLog:
		text = strings.ToValidUTF8(text[:maxKeyBytes-len("...")], "") + "..."
	case len(text) > maxKeyBytes:
		return "", errLongKey
	}
	if !isASCII(text) {
		text = norm.NFC.String(strings.ToValidUTF8(text, "\ufffd")) // JSON can escape half a character.
	}
	return strings.Clone(text), nil
}

func isASCII(text string) bool {
	var all byte
	for i := range len(text) {
		all |= text[i]
	}
	return all < utf8.RuneSelf
}

// withoutQuery keeps what follows the URL, such as another column of the key.
func withoutQuery(text string) string {
	start := strings.IndexByte(text, '?')
	if start <= 0 {
		return text
	}
	if end := strings.IndexByte(text[start:], ' '); end >= 0 {
		return text[:start] + text[start+end:]
	}
	return text[:start]
}

// foldIDs replaces each part of a path that is an id, and keeps its extension.
func foldIDs(text string) string {
	var folded strings.Builder
	copied := 0
	for start := 0; ; {
		slash := strings.IndexByte(text[start:], '/')
		if slash < 0 {
			break
		}
		start += slash + 1
		length := strings.IndexAny(text[start:], "/?;. ")
		if length < 0 {
			length = len(text) - start
		}
		if isHost := strings.HasSuffix(text[:start], "://"); !isHost && isID(text[start:start+length]) && !isVersion(text[start+length:]) {
			folded.WriteString(text[copied:start])
			folded.WriteString("{id}")
			copied = start + length
		}
	}
	if copied == 0 {
		return text
	}
	return folded.String() + text[copied:]
}

// isVersion tells the rest of 1.1 from an extension.
func isVersion(rest string) bool { return len(rest) > 1 && rest[0] == '.' && isDigit(rest[1]) }

// isID knows numbers, UUIDs, hashes, and long tokens in which letters and digits take turns.
func isID(part string) bool {
	const shortestHash, shortestToken, tokenTurns = 8, 16, 4
	var digits, hex, dashes, turns int
	for i := range len(part) {
		switch char := part[i]; {
		case isDigit(char):
			digits++
		case char|0x20 >= 'a' && char|0x20 <= 'f':
			hex++
		case char == '-':
			dashes++
		case char != '_' && (char|0x20 < 'a' || char|0x20 > 'z'):
			return false
		}
		if i > 0 && isDigit(part[i]) != isDigit(part[i-1]) {
			turns++
		}
	}
	return digits > 0 && (digits == len(part) || digits+hex+dashes == len(part) && digits+hex >= shortestHash ||
		len(part) >= shortestToken && turns >= tokenTurns && dashes <= 1)
}
