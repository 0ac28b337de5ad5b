package formats

import (
	"strings"
)

// word is a part of a line between spaces, without its quotes or brackets.
type word struct {
	// name is set for name=value.
	name, text string
	// opener is the quote or bracket, if there is one. It is unclosed if the line ends inside it.
	opener   byte
	unclosed bool
}

// usualWords fit on the stack.
const usualWords = 48

// appendWords keeps together what nginx writes for a request that it tried again: "0.1, 0.2 : 0.3".
func appendWords(words []word, line string) []word {
	for {
		if line = strings.TrimLeft(line, " \t"); line == "" {
			return words
		}
		var next word
		if end := nameLength(line); end > 0 && end < len(line) && line[end] == '=' {
			next.name, line = line[:end], line[end+1:]
		}
		end := 0
		switch {
		case strings.HasPrefix(line, `"`):
			end = closingQuote(line)
			next.opener, next.text, next.unclosed = '"', line[1:end], end == len(line)
			end = min(end+1, len(line))
		case strings.HasPrefix(line, "[") && closingBracket(line) > 0:
			end = closingBracket(line) + 1
			next.opener, next.text = '[', line[1:end-1]
		default:
			end = bareLength(line)
			next.text = line[:end]
		}
		words, line = append(words, next), line[end:]
	}
}

func nameLength(text string) (length int) {
	for ; length < len(text); length++ {
		char := text[length]
		if isLetter := char|0x20 >= 'a' && char|0x20 <= 'z' || char == '_'; !isLetter && (length == 0 || !isDigit(char) && char != '.' && char != '-') {
			break
		}
	}
	return length
}

// closingQuote looks past escaped quotes, and past those inside a word, which some servers leave unescaped.
func closingQuote(text string) int {
	for at := 1; at < len(text); at++ {
		if text[at] == '\\' {
			at++
		} else if text[at] == '"' && (at+1 == len(text) || text[at+1] == ' ' || text[at+1] == '\t') {
			return at
		}
	}
	if len(text) > 1 && strings.HasSuffix(text, `"`) { // The backslash was the text's own.
		return len(text) - 1
	}
	return len(text)
}

// closingBracket is not positive for an IPv6 address with a port.
func closingBracket(text string) int {
	const longest = 256 // or a line of opening brackets would take quadratic time
	end := strings.IndexByte(text[:min(len(text), longest)], ']')
	if end+1 < len(text) && text[end+1] != ' ' && text[end+1] != '\t' {
		return -1
	}
	return end
}

func bareLength(text string) (end int) {
	for {
		for end < len(text) && text[end] != ' ' && text[end] != '\t' {
			end++
		}
		switch rest := text[end:]; {
		case strings.HasPrefix(rest, " : "):
			end += len(" : ")
		case end > 0 && text[end-1] == ',' && len(rest) > 1 && (isDigit(rest[1]) || rest[1] == '-' || strings.HasPrefix(rest, " unix:")):
			end++
		default:
			return end
		}
	}
}

// putWords names the words in order. An empty name leaves one out.
func putWords(fields *Fields, words []word, names []string) {
	for i, name := range names[:min(len(names), len(words))] {
		if name != "" {
			fields.put(name, words[i].text)
		}
	}
}

func isDigit(char byte) bool { return '0' <= char && char <= '9' }

func isWhole(text string) bool {
	return text != "" && !strings.ContainsFunc(text, func(char rune) bool { return char < '0' || char > '9' })
}

// isNumber allows a sign and a fraction.
func isNumber(text string) bool {
	whole, fraction, hasPoint := strings.Cut(strings.TrimLeft(text, "+-"), ".")
	return isWhole(whole) && (!hasPoint || isWhole(fraction))
}

// startsWithDate knows ISO 8601.
func startsWithDate(text string) bool {
	return len(text) >= len("2006-01-02") && text[4] == '-' && text[7] == '-' && isWhole(text[:4])
}
