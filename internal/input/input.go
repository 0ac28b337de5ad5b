// Package input opens the file that a command was given: standard input or a
// path, compressed or not, with a count of the bytes read for showing progress.
package input

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
)

const bufferSize = 256 << 10

var gzipMagic = []byte{0x1f, 0x8b}

// foreign are the formats that people will try, and what to do about each.
var foreign = []struct{ magic, remedy string }{
	{"PK\x03\x04", "a zip archive or a spreadsheet: unpack it, or save the sheet as CSV"},
	{"\xd0\xcf\x11\xe0", "an old Excel file: save the sheet as CSV"},
	{"\x28\xb5\x2f\xfd", "compressed with zstd: pipe it through zstdcat, and read -"},
	{"\xfd7zXZ\x00", "compressed with xz: pipe it through xzcat, and read -"},
	{"BZh91AY&SY", "compressed with bzip2: pipe it through bzcat, and read -"},
	{"PAR1\x15", "a Parquet file: export it as CSV or JSON Lines"},
}

// File is the decompressed content of an input.
type File struct {
	*bufio.Reader
	// Name is the path, or "standard input".
	Name string
	// Size is that of the file as stored, or 0 if it is not known.
	Size int64

	source *source
	closer io.Closer
}

// Open opens path, or takes stdin for "-". Reads fail once ctx ends, even on a
// silent pipe. Errors do not repeat the name.
func Open(ctx context.Context, path string, stdin io.Reader) (*File, error) {
	file := &File{Name: Name(path), source: &source{ctx: ctx, reader: stdin, mayBlock: true}, closer: io.NopCloser(nil)}
	if path != "-" {
		if err := file.openPath(path); err != nil {
			return nil, err
		}
	}
	if err := file.unpack(); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}

// Name is what messages call a path.
func Name(path string) string {
	if path == "-" {
		return "standard input"
	}
	return path
}

func (f *File) openPath(path string) error {
	opened, err := os.Open(path)
	if pathErr, ok := errors.AsType[*os.PathError](err); ok {
		return fmt.Errorf("%w: check the path and its permissions", pathErr.Err)
	}
	info, err := opened.Stat()
	if err == nil && info.IsDir() {
		err = errors.New("this is a directory: name a file in it")
	}
	if err != nil {
		return errors.Join(err, opened.Close())
	}
	f.source.reader, f.closer = opened, opened
	if info.Mode().IsRegular() {
		f.Size, f.source.mayBlock = info.Size(), false
	}
	return nil
}

func (f *File) unpack() error {
	f.Reader = bufio.NewReaderSize(f.source, bufferSize)
	if f.HasPrefix(gzipMagic) {
		unpacked, err := gzip.NewReader(f.Reader)
		if err != nil {
			return explainGzip(err)
		}
		f.Reader = bufio.NewReaderSize(gzipReader{unpacked}, bufferSize)
	}
	for _, format := range foreign {
		if f.HasPrefix([]byte(format.magic)) {
			return errors.New("this is " + format.remedy)
		}
	}
	return nil
}

// HasPrefix looks at the unread content without consuming it.
func (f *File) HasPrefix(prefix []byte) bool {
	start, _ := f.Peek(len(prefix)) // The next read meets the same error.
	return bytes.Equal(start, prefix)
}

// Done is how many stored bytes have been read. It is safe beside reads.
func (f *File) Done() int64 { return f.source.done.Load() }

// Close leaves standard input open.
func (f *File) Close() error { return f.closer.Close() }

type gzipReader struct{ *gzip.Reader }

func (r gzipReader) Read(buffer []byte) (int, error) {
	n, err := r.Reader.Read(buffer)
	return n, explainGzip(err)
}

func explainGzip(err error) error {
	if err == nil || errors.Is(err, io.EOF) || errors.Is(err, context.Canceled) {
		return err
	}
	return fmt.Errorf("the gzip data is cut short or damaged (%w): copy or compress the file again", err)
}
