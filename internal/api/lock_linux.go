package api

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

const (
	lockPatience = 5 * time.Second
	lockRetry    = 2 * time.Millisecond
)

// lockFile takes a lock that is meant to be held briefly, and leaves no file
// behind once unlocked.
func lockFile(path string) (unlock func(), err error) {
	for deadline := time.Now().Add(lockPatience); time.Now().Before(deadline); time.Sleep(lockRetry) {
		if unlock, err := tryLock(path); unlock != nil || err != nil {
			return unlock, err
		}
	}
	return nil, fmt.Errorf("another process keeps %s locked: stop it, or choose another path with --socket", path)
}

// tryLock returns neither result when another process has the lock.
func tryLock(path string) (unlock func(), err error) {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|unix.O_NOFOLLOW, 0o600)
	if err != nil {
		return nil, err
	}
	info, err := file.Stat()
	if err == nil {
		err = unix.Flock(int(file.Fd()), unix.LOCK_EX|unix.LOCK_NB)
	}
	// The last holder may have removed the file that we opened.
	if errors.Is(err, unix.EWOULDBLOCK) || err == nil && !isAt(info, path) {
		return nil, file.Close()
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("lock %s: %w", path, err), file.Close())
	}
	return func() {
		if info.Mode().IsRegular() && info.Size() == 0 { // anything else is not ours
			os.Remove(path)
		}
		file.Close()
	}, nil
}

func isAt(file fs.FileInfo, path string) bool {
	current, err := os.Lstat(path)
	return err == nil && os.SameFile(file, current)
}
