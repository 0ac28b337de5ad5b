package logs

import (
	"bufio"
	"io"
	"regexp"
)

// spreadJSON is the start of an array of objects, or of an object that is spread over lines.
var spreadJSON = regexp.MustCompile(`^\s*(\[\s*\{\s*"|\{[ \t]*[\r\n]\s*")`)

// asJSONLines puts each object of such JSON on a line of its own. It leaves any other text as it is.
func asJSONLines(text io.Reader) (_ io.Reader, changed bool) {
	const longestStart = 256
	buffered := bufio.NewReader(text)
	start, _ := buffered.Peek(longestStart) // The next read meets the same error.
	if !spreadJSON.Match(start) {
		return buffered, false
	}
	return &objectSplitter{text: buffered}, true
}

// objectSplitter only blanks and breaks, so that what is wrong with an object is found when it is parsed.
type objectSplitter struct {
	text                   io.Reader
	depth                  int
	inString, escaped, due bool
}

func (s *objectSplitter) Read(buffer []byte) (int, error) {
	read, err := s.text.Read(buffer)
	for i, char := range buffer[:read] {
		switch {
		case s.inString:
			s.inString, s.escaped = char != '"' || s.escaped, char == '\\' && !s.escaped
		case s.depth == 0 && (char == '[' || char == ']' || char == ',' || char <= ' '):
			// The first thing after an object ends its line.
			if buffer[i] = ' '; s.due {
				buffer[i], s.due = '\n', false
			}
		case char == '"':
			s.inString = true
		case char == '{':
			s.depth++
		case char == '}' && s.depth > 0:
			s.depth--
			s.due = s.depth == 0
		case char == '\n' || char == '\r':
			buffer[i] = ' '
		}
	}
	return read, err
}
