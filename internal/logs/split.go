package logs

import (
	"errors"
	"io"
	"strings"
	"unicode/utf8"
)

// maxQuotedLines is how far a quoted cell may run before its quote is taken for a stray.
const maxQuotedLines = 100

// splitter cuts lines into trimmed cells. Unlike encoding/csv it allows padding
// around quotes, and a stray quote spoils its own line only.
type splitter struct {
	delimiter string
	// wraps is set for psql's tables, in which a cell can go on in the next line.
	wraps bool
	cells []string
	// text is the first line of the latest row.
	text string
}

// next returns the cells of a row, valid until the next call, and the line that it starts on. An empty row has none.
func (s *splitter) next(source *lines) (cells []string, number int, err error) {
	first, err := source.next()
	if s.text = first.text; err != nil || isBlank(first.text) {
		return nil, first.number, err
	}
	if s.wraps {
		err = s.splitWrapped(first, source)
	} else if !s.splitPlain(first.text) {
		var further int
		if further, err = s.split(first, source); err != nil {
			return nil, first.number, err
		}
		source.drop(further)
	}
	if err != nil || width(s.cells) == 0 {
		return nil, first.number, err
	}
	return s.cells, first.number, nil
}

// width is the number of cells, less the empty ones at the end.
func width(cells []string) int {
	count := len(cells)
	for count > 0 && cells[count-1] == "" {
		count--
	}
	return count
}

// splitPlain takes the usual line, with no quotes and no padding, in one pass.
func (s *splitter) splitPlain(text string) bool {
	if len(s.delimiter) != 1 || s.delimiter == " " {
		return false
	}
	cells, start, delimiter := s.cells[:0], 0, s.delimiter[0]
	for end := 0; ; end++ {
		for end < len(text) && text[end] != delimiter {
			end++
		}
		if end > start && (mayBePadding(text[start]) || mayBePadding(text[end-1])) {
			return false
		}
		if cells, start = append(cells, text[start:end]), end+1; end == len(text) {
			s.cells = cells
			return true
		}
	}
}

func mayBePadding(char byte) bool { return char <= '"' || char >= utf8.RuneSelf }

// split returns how many further lines the row took.
func (s *splitter) split(first line, source *lines) (further int, err error) {
	s.cells = s.cells[:0]
	for rest, more := first.text, true; more; {
		rest = s.skipPadding(rest)
		var cell string
		if !strings.HasPrefix(rest, `"`) {
			cell, rest, more = strings.Cut(rest, s.delimiter)
		} else {
			if cell, rest, err = quoted(rest[1:], source, &further); errors.Is(err, io.EOF) {
				return 0, badRow{first.number, "a quote is never closed"}
			} else if err != nil {
				return 0, err
			}
			var between string
			if between, rest, more = strings.Cut(rest, s.delimiter); strings.TrimSpace(between) != "" {
				return 0, badRow{first.number, "text follows a closing quote"}
			}
		}
		s.cells = append(s.cells, strings.TrimSpace(cell))
	}
	return further, nil
}

func (s *splitter) skipPadding(text string) string {
	for text != "" && (text[0] == ' ' || text[0] == '\t' && s.delimiter != "\t") {
		text = text[1:]
	}
	return text
}

// quoted reads up to the closing quote, peeking at further lines if it must. It
// returns io.EOF if there is none within the limits.
func quoted(text string, source *lines, further *int) (cell, rest string, err error) {
	var content strings.Builder
	for {
		part, after, found := strings.Cut(text, `"`)
		isEscape := found && strings.HasPrefix(after, `"`)
		if found && !isEscape && content.Len() == 0 {
			return part, after, nil
		}
		content.WriteString(part)
		switch {
		case isEscape:
			content.WriteByte('"')
			text = after[1:]
		case found:
			return content.String(), after, nil
		case *further+1 >= maxQuotedLines || content.Len() > maxLineBytes:
			return "", "", io.EOF
		default:
			next, err := source.peek(*further)
			if err != nil {
				return "", "", err
			}
			*further++
			content.WriteByte('\n')
			text = next.text
		}
	}
}
