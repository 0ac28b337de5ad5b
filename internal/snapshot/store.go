package snapshot

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// Store replaces the file at path with what write gives, or leaves it as it was: the
// content reaches the disk under another name first.
func Store(path string, write func(io.Writer) error) error {
	draft, target, err := createDraft(path)
	if err != nil {
		return cannotStore(path, err)
	}
	err = write(draft)
	if failure, ofFile := errors.AsType[*fs.PathError](err); err != nil && (!ofFile || failure.Path != draft.Name()) {
		return errors.Join(err, draft.Close(), os.Remove(draft.Name())) // The source failed, and not the folder.
	}
	if err = errors.Join(err, draft.Sync(), draft.Close()); err == nil {
		err = os.Rename(draft.Name(), target)
	}
	if err != nil {
		return cannotStore(path, errors.Join(err, os.Remove(draft.Name())))
	}
	// Not every system can sync a folder. The file is whole either way, old or new.
	if folder, err := os.Open(filepath.Dir(target)); err == nil {
		_ = folder.Sync()
		folder.Close()
	}
	return nil
}

// CheckPath finds out now, before a long measurement, whether Store could write path.
func CheckPath(path string) error {
	draft, _, err := createDraft(path)
	if err == nil {
		err = errors.Join(draft.Close(), os.Remove(draft.Name()))
	}
	if err != nil {
		return cannotStore(path, err)
	}
	return nil
}

// createDraft makes a new file beside the one that path leads to, with its mode.
func createDraft(path string) (draft *os.File, target string, err error) {
	if target, err = filepath.EvalSymlinks(path); errors.Is(err, fs.ErrNotExist) {
		target = path
	} else if err != nil {
		return nil, "", err
	}
	old, statErr := os.Stat(path)
	if statErr == nil && !old.Mode().IsRegular() {
		return nil, "", errors.New("it is not a regular file")
	}
	name := filepath.Join(filepath.Dir(target), ".xdpquant-"+rand.Text())
	if draft, err = os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666); err == nil && statErr == nil {
		_ = draft.Chmod(old.Mode().Perm()) // Some file systems have no modes.
	}
	return draft, target, err
}

func cannotStore(path string, err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err // without the draft's name
	}
	return fmt.Errorf("cannot save %s (%w): choose a folder that exists, is writable and has room; any earlier file is unchanged", path, err)
}
