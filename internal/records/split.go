package records

import (
	"errors"
	"io"
	"strings"
)

// maxQuotedLines is how far a quoted cell may run before its quote is taken for a stray.
const maxQuotedLines = 100

// splitter cuts lines into trimmed cells. Unlike encoding/csv it allows padding
// around quotes, and a stray quote spoils its own line only.
type splitter struct {
	lines     *lines
	delimiter string
	cells     []string
}

// next returns the next row that is not empty, and the line that it starts on.
// The cells are valid until the next call.
func (s *splitter) next() (cells []string, number int, err error) {
	for {
		first, err := s.lines.peek(0)
		if err != nil {
			return nil, 0, err
		}
		if isBlank(first.text) {
			s.lines.drop(1)
			continue
		}
		used, err := s.split(first)
		s.lines.drop(used)
		if err != nil || width(s.cells) > 0 {
			return s.cells, first.number, err
		}
	}
}

// width is the number of cells, less the empty ones at the end.
func width(cells []string) int {
	count := len(cells)
	for count > 0 && cells[count-1] == "" {
		count--
	}
	return count
}

// split returns how many lines the row took.
func (s *splitter) split(first line) (used int, err error) {
	s.cells, used = s.cells[:0], 1
	for rest, more := first.text, true; more; {
		rest = s.skipPadding(rest)
		var cell string
		if !strings.HasPrefix(rest, `"`) {
			cell, rest, more = strings.Cut(rest, s.delimiter)
		} else {
			if cell, rest, err = s.quoted(rest[1:], &used); errors.Is(err, io.EOF) {
				return 1, badRow{first.number, "a quote is never closed"}
			} else if err != nil {
				return 1, err
			}
			var between string
			if between, rest, more = strings.Cut(rest, s.delimiter); strings.TrimSpace(between) != "" {
				return 1, badRow{first.number, "text follows a closing quote"}
			}
		}
		s.cells = append(s.cells, strings.TrimSpace(cell))
	}
	return used, nil
}

func (s *splitter) skipPadding(text string) string {
	for text != "" && (text[0] == ' ' || text[0] == '\t' && s.delimiter != "\t") {
		text = text[1:]
	}
	return text
}

// quoted reads up to the closing quote, taking more lines if it must. It
// returns io.EOF if there is none within the limits.
func (s *splitter) quoted(text string, used *int) (cell, rest string, err error) {
	var content strings.Builder
	for {
		part, after, found := strings.Cut(text, `"`)
		content.WriteString(part)
		switch {
		case found && strings.HasPrefix(after, `"`):
			content.WriteByte('"')
			text = after[1:]
		case found:
			return content.String(), after, nil
		case *used >= maxQuotedLines || content.Len() > maxLineBytes:
			return "", "", io.EOF
		default:
			next, err := s.lines.peek(*used)
			if err != nil {
				return "", "", err
			}
			*used++
			content.WriteByte('\n')
			text = next.text
		}
	}
}
