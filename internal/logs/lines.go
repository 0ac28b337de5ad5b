package logs

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// The layout is worked out from at most this much.
const (
	headLines = 1000
	headBytes = 1 << 20
)

type line struct {
	number int
	text   string
}

// lines yields text a line at a time, and can look ahead.
type lines struct {
	*journal
	// more returns the next block, and rest is what remains of this one.
	more func() (string, error)
	rest string
	// Of this block: whether it has a CR, and whether a line may need decoding.
	hasCR, isOdd bool
	ahead        []line
	count        int
	err          error
	legacy       bool
}

func (l *lines) load(block string) {
	l.rest, l.hasCR = block, strings.IndexByte(block, '\r') >= 0
	l.isOdd = !utf8.ValidString(block) || strings.IndexByte(block, byteOrderMark[0]) >= 0
}

const byteOrderMark = "\ufeff"

// next returns io.EOF at the end.
func (l *lines) next() (line, error) {
	if len(l.ahead) == 0 {
		return l.scan()
	}
	first := l.ahead[0]
	l.ahead = l.ahead[1:]
	return first, nil
}

// peek returns the line that is skip lines ahead.
func (l *lines) peek(skip int) (line, error) {
	for len(l.ahead) <= skip {
		scanned, err := l.scan()
		if err != nil {
			return line{}, err
		}
		l.ahead = append(l.ahead, scanned)
	}
	return l.ahead[skip], nil
}

// drop is for lines that were peeked at.
func (l *lines) drop(count int) { l.ahead = l.ahead[count:] }

// betweenBlocks reports whether the next line is the first of a block that is yet to come.
func (l *lines) betweenBlocks() bool { return l.rest == "" && len(l.ahead) == 0 && l.err == nil }

// scan ends a line at LF, CRLF or a lone CR.
func (l *lines) scan() (line, error) {
	if l.rest == "" && l.err == nil {
		l.refill()
	}
	if l.err != nil {
		return line{}, l.err
	}
	end, ending := strings.IndexByte(l.rest, '\n'), len("\n")
	if end < 0 {
		end, ending = len(l.rest), 0
	}
	if l.hasCR {
		if at := strings.IndexByte(l.rest[:end], '\r'); at >= 0 && at == end-1 {
			end, ending = at, ending+1
		} else if at >= 0 {
			end, ending = at, 1
		}
	}
	if end > maxLineBytes {
		l.fail(errLongLine)
		return line{}, l.err
	}
	text := l.rest[:end]
	l.rest = l.rest[end+ending:]
	if l.count++; l.isOdd {
		text = l.mend(text)
	}
	return line{l.count, text}, nil
}

func (l *lines) refill() {
	block, err := l.more()
	if l.load(block); err != nil {
		l.fail(err)
	}
}

func (l *lines) fail(err error) {
	switch {
	case errors.Is(err, errLongLine):
		l.err = fmt.Errorf("line %d is longer than the limit of 1 MiB: the file needs one record a line", l.count+1)
	case errors.Is(err, io.EOF):
		l.err = io.EOF
	default:
		l.err = fmt.Errorf("after line %d: %w", l.count, err)
	}
}

func (l *lines) mend(text string) string {
	if !utf8.ValidString(text) {
		if !l.legacy {
			l.note("Line %d is not UTF-8, so such lines were read as Windows-1252; --encoding names another.", l.count)
		}
		l.legacy = true
		text, _ = charmap.Windows1252.NewDecoder().String(text) // Every byte decodes.
	}
	// Files that were joined have a byte-order mark in the middle.
	return strings.TrimPrefix(text, byteOrderMark)
}

// ErrEmpty is the error for a file with nothing in it.
var ErrEmpty = errors.New("it is empty: check that the export finished")

// head returns the first lines without consuming them.
func (l *lines) head() ([]line, error) {
	size, blank := 0, true
	for i := 0; i < headLines && size < headBytes; i++ {
		next, err := l.peek(i)
		if errors.Is(err, io.EOF) && blank {
			return nil, ErrEmpty
		} else if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		if blank && strings.ContainsRune(next.text, 0) {
			return nil, errors.New("this is not text: give a log, a table or JSON Lines, or name its --encoding")
		}
		size += len(next.text)
		blank = blank && isBlank(next.text)
	}
	if blank {
		return nil, fmt.Errorf("its first %d lines are empty: check the export, or remove them", headLines)
	}
	return l.ahead, nil
}

// isBlank also holds for the fence around text that was copied from a page, and
// for the mark with which DOS ends a file.
func isBlank(text string) bool {
	if text != "" && text[0] > ' ' && text[0] < utf8.RuneSelf && text[0] != '`' {
		return false
	}
	text = strings.TrimSpace(text)
	return text == "" || text == "\x1a" || strings.HasPrefix(text, "```") && !strings.ContainsAny(text, ",;\t| ")
}

// replay returns lines that yield only the given ones.
func replay(head []line) *lines { return &lines{journal: new(journal), ahead: head, err: io.EOF} }
