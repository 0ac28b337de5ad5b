package api

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"sync"
	"syscall"

	"golang.org/x/sys/unix"
)

// Listen creates the socket, with mode 0660 and the given group id. It replaces
// a socket that nobody listens on, and nothing else. Closing the listener
// removes the socket.
func Listen(socket Socket, group int) (net.Listener, error) {
	listener, err := claim(string(socket), group)
	if errors.Is(err, fs.ErrPermission) {
		return nil, fmt.Errorf("%w: run with sudo, or choose a path of your own with --socket", err)
	}
	return listener, err
}

func claim(path string, group int) (net.Listener, error) {
	if err := makeDirectory(filepath.Dir(path)); err != nil {
		return nil, err
	}
	// Between bind and listen a socket looks stale, so starters take turns.
	unlock, err := lockFile(path + ".lock")
	if err != nil {
		return nil, err
	}
	defer unlock()
	if err := removeStale(path); err != nil {
		return nil, err
	}
	listener, err := listenPrivately(path)
	if err != nil {
		return nil, err
	}
	if err := os.Lchown(path, -1, group); err != nil {
		return nil, errors.Join(fmt.Errorf("give the socket to group %d: %w", group, err), listener.Close())
	}
	if err := os.Chmod(path, 0o660); err != nil {
		return nil, errors.Join(err, listener.Close())
	}
	return listener, nil
}

// makeDirectory leaves an existing directory alone. A new one lets the socket's
// group through, whatever the umask.
func makeDirectory(directory string) error {
	if _, err := os.Stat(directory); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := os.MkdirAll(directory, 0o755); err != nil {
		return err
	}
	return os.Chmod(directory, 0o755)
}

func removeStale(path string) error {
	info, err := os.Lstat(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	if info.Mode().Type() != fs.ModeSocket {
		return fmt.Errorf("%s exists and is not a socket: move it, or choose another path with --socket", path)
	}
	conn, err := net.DialUnix("unix", nil, &net.UnixAddr{Name: path})
	owner := "pid unknown"
	switch {
	case errors.Is(err, unix.ECONNREFUSED):
		return os.Remove(path)
	case errors.Is(err, unix.EAGAIN): // it listens, but its queue is full
	case err != nil:
		return fmt.Errorf("check for a running instance: %w", err)
	default:
		defer conn.Close()
		if pid := peerPID(conn); pid != 0 {
			owner = fmt.Sprintf("pid %d", pid)
		}
	}
	return fmt.Errorf("an instance is already running (%s) on %s: stop it with 'xdpquant detach', or give this one another --socket", owner, path)
}

// peerPID returns 0 if the peer is in a PID namespace that we cannot see.
func peerPID(conn *net.UnixConn) (pid int32) {
	if raw, err := conn.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) {
			if peer, err := unix.GetsockoptUcred(int(fd), unix.SOL_SOCKET, unix.SO_PEERCRED); err == nil {
				pid = peer.Pid
			}
		})
	}
	return pid
}

// listenPrivately creates the socket with mode 0600. Linux gives the file the
// mode of the descriptor, which spares changing the whole process's umask.
func listenPrivately(path string) (net.Listener, error) {
	config := net.ListenConfig{Control: func(_, _ string, raw syscall.RawConn) error {
		var chmodErr error
		err := raw.Control(func(fd uintptr) { chmodErr = unix.Fchmod(int(fd), 0o600) })
		return errors.Join(err, chmodErr)
	}}
	listener, err := config.Listen(context.Background(), "unix", path)
	if err != nil {
		return nil, err
	}
	file, err := os.Lstat(path)
	if err != nil {
		return nil, errors.Join(err, listener.Close())
	}
	listener.(*net.UnixListener).SetUnlinkOnClose(false)
	return &ownedListener{listener, sync.OnceValue(func() error {
		var err error
		if isAt(file, path) { // if ours was deleted, the path may be a later instance's
			err = os.Remove(path)
		}
		return errors.Join(err, listener.Close())
	})}, nil
}

type ownedListener struct {
	net.Listener
	close func() error
}

func (l *ownedListener) Close() error { return l.close() }
