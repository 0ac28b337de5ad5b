package api

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func tempSocket(t *testing.T) Socket { return Socket(filepath.Join(t.TempDir(), "s")) }

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got error %v, want one with %q", err, text)
	}
}

// leaveStale leaves what SIGKILL does: a socket that nobody listens on.
func leaveStale(socket Socket) {
	listener := must(net.ListenUnix("unix", &net.UnixAddr{Name: string(socket)}))
	listener.SetUnlinkOnClose(false)
	listener.Close()
}

func TestModeAndGroup(t *testing.T) {
	group := os.Getgid()
	if os.Geteuid() == 0 {
		group = 4242
	}
	for _, umask := range []int{0, 0o077} {
		path := filepath.Join(t.TempDir(), "new", "s")
		previous := syscall.Umask(umask)
		listener := must(Listen(Socket(path), group))
		private := must(listenPrivately(path + "2"))
		syscall.Umask(previous)
		for name, want := range map[string]os.FileMode{path: 0o660, path + "2": 0o600, filepath.Dir(path): 0o755} {
			if got := must(os.Stat(name)).Mode().Perm(); got != want {
				t.Errorf("umask %o: %s has mode %o, want %o", umask, name, got, want)
			}
		}
		if got := must(os.Stat(path)).Sys().(*syscall.Stat_t).Gid; int(got) != group {
			t.Errorf("group %d, want %d", got, group)
		}
		listener.Close()
		private.Close()
		if left := must(os.ReadDir(filepath.Dir(path))); len(left) != 0 {
			t.Errorf("left behind: %v", left)
		}
	}
}

func TestOneOfManyStartersReplacesAStaleSocket(t *testing.T) {
	socket := tempSocket(t)
	for range 40 {
		leaveStale(socket)
		winners := make(chan net.Listener, 8)
		var starters sync.WaitGroup
		for range cap(winners) {
			starters.Go(func() {
				if listener, err := Listen(socket, OwnGroup); err == nil {
					winners <- listener
				} else {
					wantError(t, err, fmt.Sprintf("already running (pid %d)", os.Getpid()))
				}
			})
		}
		starters.Wait()
		if len(winners) != 1 {
			t.Fatalf("%d instances started", len(winners))
		}
		(<-winners).Close()
	}
}

func TestOtherFilesAreNeverRemoved(t *testing.T) {
	socket := tempSocket(t)
	files := []string{string(socket), string(socket) + ".lock"}
	for _, name := range files {
		if err := os.WriteFile(name, []byte("precious"), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	_, err := Listen(socket, OwnGroup)
	wantError(t, err, "is not a socket")
	for _, name := range files {
		if content := must(os.ReadFile(name)); string(content) != "precious" {
			t.Errorf("%s now holds %q", name, content)
		}
	}
}

func TestCloseSparesALaterInstance(t *testing.T) {
	socket := tempSocket(t)
	first := must(Listen(socket, OwnGroup))
	os.Remove(string(socket))
	defer must(Listen(socket, OwnGroup)).Close()
	first.Close()
	_, err := Listen(socket, OwnGroup)
	wantError(t, err, "already running")
}

func TestPaths(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, path := range []string{"@name", strings.Repeat("x", maxSocketPath)} {
		listener := must(Listen(must(ParseSocket(path)), OwnGroup))
		if _, err := os.Stat(path); err != nil {
			t.Error(err)
		}
		listener.Close()
	}
	_, err := ParseSocket(strings.Repeat("x", maxSocketPath+1))
	wantError(t, err, "too long")
}
