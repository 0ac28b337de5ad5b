package input

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func gzipped(text string) []byte {
	var packed bytes.Buffer
	writer := gzip.NewWriter(&packed)
	_, _ = io.WriteString(writer, text)
	writer.Close()
	return packed.Bytes()
}

func read(ctx context.Context, path string, stdin io.Reader) (string, error) {
	file, err := Open(ctx, path, stdin)
	if err != nil {
		return "", err
	}
	defer file.Close()
	content, err := io.ReadAll(file)
	return string(content), err
}

func TestContentDecidesNotTheName(t *testing.T) {
	for _, stored := range [][]byte{[]byte("ab"), gzipped("ab"), append(gzipped("a"), gzipped("b")...)} {
		path := filepath.Join(t.TempDir(), "file.gz")
		if err := os.WriteFile(path, stored, 0o600); err != nil {
			t.Fatal(err)
		}
		for _, name := range []string{path, "-"} {
			if got, err := read(t.Context(), name, bytes.NewReader(stored)); got != "ab" || err != nil {
				t.Errorf("%q from %s: %q, %v", stored, name, got, err)
			}
		}
	}
}

func TestErrorsNameTheRemedy(t *testing.T) {
	packed := gzipped("some text")
	for _, c := range []struct{ path, stdin, want string }{
		{filepath.Join(t.TempDir(), "none"), "", "check the path"},
		{t.TempDir(), "", "directory"},
		{"-", "PK\x03\x04", "save the sheet as CSV"},
		{"-", string(packed[:len(packed)-3]), "cut short"},
		{"-", string(packed[:5]), "cut short"},
	} {
		if _, err := read(t.Context(), c.path, strings.NewReader(c.stdin)); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s %q: error %v, want %q", c.path, c.stdin, err, c.want)
		}
	}
}

func TestInterruptEndsAWaitOnAPipe(t *testing.T) {
	silent, writer := io.Pipe()
	defer writer.Close()
	ctx, cancel := context.WithCancel(t.Context())
	go func() {
		_, _ = io.WriteString(writer, "the start of a file")
		cancel()
	}()
	if _, err := read(ctx, "-", silent); !errors.Is(err, context.Canceled) {
		t.Errorf("error %v", err)
	}
}
