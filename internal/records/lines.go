package records

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

// The layout is worked out from at most this much.
const (
	headLines = 1000
	headBytes = 1 << 20
)

// decode gives UTF-8 where the file or the user names the encoding, and the
// bytes as they are otherwise.
func decode(input *bufio.Reader, name string) io.Reader {
	start, _ := input.Peek(4) // The next read meets the same error.
	chosen := encoding.Nop
	switch {
	case string(start) == "\xff\xfe\x00\x00" || string(start) == "\x00\x00\xfe\xff":
		return utf32.UTF32(utf32.LittleEndian, utf32.ExpectBOM).NewDecoder().Reader(input)
	case name != "":
		chosen, _ = htmlindex.Get(name) // Validate has checked it.
	case len(start) < 4:
	// UTF-16 without a mark shows in the zero bytes of its first letters.
	case start[0] != 0 && start[1] == 0 && start[2] != 0 && start[3] == 0:
		chosen = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case start[0] == 0 && start[1] != 0 && start[2] == 0 && start[3] != 0:
		chosen = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return transform.NewReader(input, unicode.BOMOverride(chosen.NewDecoder()))
}

type line struct {
	number int
	text   string
}

// lines yields text a line at a time, and can look ahead.
type lines struct {
	scanner *bufio.Scanner
	ahead   []line
	count   int
	err     error
	legacy  bool
	note    func(string, ...any)
}

func newLines(text io.Reader, note func(string, ...any)) *lines {
	scanner := bufio.NewScanner(text)
	scanner.Buffer(make([]byte, 64<<10), maxLineBytes+len("\r\n"))
	scanner.Split(splitLines)
	return &lines{scanner: scanner, note: note}
}

// splitLines ends a line at LF, CRLF or a lone CR.
func splitLines(data []byte, atEOF bool) (int, []byte, error) {
	end := bytes.IndexAny(data, "\r\n")
	switch {
	case end < 0 && atEOF && len(data) > 0:
		return len(data), data, nil
	case end < 0, data[end] == '\r' && end+1 == len(data) && !atEOF:
		return 0, nil, nil
	case bytes.HasPrefix(data[end:], []byte("\r\n")):
		return end + 2, data[:end], nil
	}
	return end + 1, data[:end], nil
}

// peek returns the line that is skip lines ahead, or io.EOF.
func (l *lines) peek(skip int) (line, error) {
	for len(l.ahead) <= skip && l.err == nil {
		l.err = l.scan()
	}
	if skip >= len(l.ahead) {
		return line{}, l.err
	}
	return l.ahead[skip], nil
}

func (l *lines) drop(count int) {
	if count == len(l.ahead) {
		l.ahead = l.ahead[:0] // Keeps the room, so that steady reading allocates none.
	} else {
		l.ahead = l.ahead[count:]
	}
}

func (l *lines) scan() error {
	l.count++
	scanned := l.scanner.Scan()
	// After a failed read the scanner would still hand over half a line.
	switch err := l.scanner.Err(); {
	case errors.Is(err, bufio.ErrTooLong) || len(l.scanner.Bytes()) > maxLineBytes:
		return fmt.Errorf("line %d is longer than the limit of 1 MiB: the file needs one record a line", l.count)
	case err != nil:
		return fmt.Errorf("after line %d: %w", l.count-1, err)
	case !scanned:
		return io.EOF
	}
	text := l.scanner.Text()
	if !utf8.ValidString(text) {
		if !l.legacy {
			l.note("Line %d is not UTF-8, so such lines were read as Windows-1252; --encoding names another.", l.count)
		}
		l.legacy = true
		text, _ = charmap.Windows1252.NewDecoder().String(text) // Every byte decodes.
	}
	// Files that were joined have a byte-order mark in the middle.
	l.ahead = append(l.ahead, line{l.count, strings.TrimPrefix(text, "\ufeff")})
	return nil
}

// head returns the first lines without consuming them.
func (l *lines) head() ([]line, error) {
	size, blank := 0, true
	for i := 0; i < headLines && size < headBytes; i++ {
		next, err := l.peek(i)
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		if blank && strings.ContainsRune(next.text, 0) {
			return nil, errors.New("this is not text: give CSV, TSV or JSON Lines, or name its --encoding")
		}
		size += len(next.text)
		blank = blank && isBlank(next.text)
	}
	if blank {
		return nil, errors.New("it is empty: check that the export finished")
	}
	return l.ahead, nil
}

// isBlank also holds for the fence around text that was copied from a page, and
// for the mark with which DOS ends a file.
func isBlank(text string) bool {
	text = strings.TrimSpace(text)
	return text == "" || text == "\x1a" || strings.HasPrefix(text, "```") && !strings.ContainsAny(text, ",;\t| ")
}

// replay returns lines that yield only the given ones.
func replay(head []line) *lines { return &lines{ahead: head, err: io.EOF} }
