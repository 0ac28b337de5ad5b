package logs

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"strings"
	"unsafe"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

const usualBlockBytes = 128 << 10

var errLongLine = errors.New("a line is too long")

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
	if hasMark := bytes.HasPrefix(start, []byte("\xef\xbb\xbf")) || bytes.HasPrefix(start, []byte("\xff\xfe")) ||
		bytes.HasPrefix(start, []byte("\xfe\xff")); chosen == encoding.Nop && !hasMark {
		return input
	}
	return transform.NewReader(input, unicode.BOMOverride(chosen.NewDecoder()))
}

// blocks cuts text into pieces of whole lines.
type blocks struct {
	text io.Reader
	size int
	// begun is the start of the next piece.
	begun []byte
	err   error
}

// next returns io.EOF at the end. After a failed read it gives no half line.
func (b *blocks) next() (string, error) {
	for b.err == nil {
		buffer := append(make([]byte, 0, 2*len(b.begun)+b.size), b.begun...)
		for len(buffer) < cap(buffer) && b.err == nil {
			var read int
			read, b.err = b.text.Read(buffer[len(buffer):cap(buffer)])
			buffer = buffer[:len(buffer)+read]
		}
		end := len(buffer)
		if b.err != io.EOF { //nolint:errorlint // a wrapped one is a file that was cut short
			end = lastLineEnd(buffer)
		}
		if b.begun = buffer[end:]; len(b.begun) > maxLineBytes+len("\r") {
			b.err = errLongLine
		}
		if end > 0 {
			// Or each line of an old Mac's file would search the whole block for an LF.
			if bytes.IndexByte(buffer, '\n') < 0 {
				return strings.ReplaceAll(string(buffer[:end]), "\r", "\n"), nil
			}
			return unsafe.String(&buffer[0], end), nil // Nothing writes to the buffer again.
		}
	}
	return "", b.err
}

// lastLineEnd does not trust a CR in the last place, as its LF may follow.
func lastLineEnd(text []byte) int {
	if end := bytes.LastIndexByte(text, '\n'); end >= 0 || len(text) == 0 {
		return end + 1
	}
	return bytes.LastIndexByte(text[:len(text)-1], '\r') + 1
}
