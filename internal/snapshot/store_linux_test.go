package snapshot

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"xdpquant/internal/lab/labtest"
)

func writing(content []byte) func(io.Writer) error {
	return func(file io.Writer) error {
		_, err := file.Write(content)
		return err
	}
}

func TestAFailedSourceLeavesTheEarlierFile(t *testing.T) {
	t.Chdir(t.TempDir())
	must(0, Store("file", writing([]byte("old"))))
	err := Store("file", func(file io.Writer) error { return Copy(file, strings.NewReader(Magic)) })
	if err == nil || !strings.HasPrefix(err.Error(), "the snapshot is damaged") || string(must(os.ReadFile("file"))) != "old" || len(must(os.ReadDir("."))) != 1 {
		t.Errorf("error %v; left %v", err, must(os.ReadDir(".")))
	}
}

func TestStoreKeepsTheLinkAndTheMode(t *testing.T) {
	t.Chdir(t.TempDir())
	must(0, os.WriteFile("target", []byte("old"), 0o600))
	must(0, os.Symlink("target", "link"))
	// Whoever has the old file open, as after a kill before the rename, finds it whole.
	must(0, os.Link("target", "earlier"))
	must(0, Store("link", writing([]byte("new"))))
	if string(must(os.ReadFile("target"))) != "new" || string(must(os.ReadFile("earlier"))) != "old" ||
		must(os.Stat("target")).Mode() != 0o600 || len(must(os.ReadDir("."))) != 3 {
		t.Errorf("left %v", must(os.ReadDir(".")))
	}
	must(0, unix.Mkfifo("pipe", 0o600))
	for _, path := range []string{".", "pipe", "none/file"} {
		if CheckPath(path) == nil || Store(path, nil) == nil {
			t.Errorf("%s was accepted", path)
		}
	}
}

func TestFullDiskLeavesTheEarlierFile(t *testing.T) {
	labtest.RequireRoot(t)
	disk := t.TempDir()
	must(0, unix.Mount("tmpfs", disk, "tmpfs", 0, "size=64k"))
	defer func() { must(0, unix.Unmount(disk, 0)) }()
	path := filepath.Join(disk, "file")
	must(0, Store(path, writing([]byte("old"))))
	if err := Store(path, writing(make([]byte, 1<<20))); err == nil || !strings.Contains(err.Error(), "no space") {
		t.Errorf("error %v", err)
	}
	if string(must(os.ReadFile(path))) != "old" || len(must(os.ReadDir(disk))) != 1 {
		t.Errorf("left %v", must(os.ReadDir(disk)))
	}
}
