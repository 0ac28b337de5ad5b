// Package snapshot stores summaries in files: versioned, checksummed, and
// replaced atomically. docs/snapshots.md gives the format.
package snapshot

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
)

const (
	// Magic starts every snapshot.
	Magic = "\x89XDPQ\r\n\x1a"
	// maxBodyBytes bounds the memory that a file can make its reader take.
	maxBodyBytes = 256 << 20

	// From outcomesVersion on, files have outcomes and directions. From symptomsVersion on, errors, symptoms and waits.
	outcomesVersion = 2
	symptomsVersion = 3
	version         = 3

	prefixLength = len(Magic) + 4 + 8
)

var order = binary.LittleEndian

func damaged(cause string) error {
	return fmt.Errorf("the snapshot is damaged (%s): copy or save it again", cause)
}

func oversized(size uint64) error {
	return fmt.Errorf("a snapshot of %d bytes is too large, as the limit is 256 MiB: save it with a larger --epsilon or --theta", size)
}

func measure(writeBody func(*blockWriter)) (*blockWriter, error) {
	trial := &blockWriter{to: io.Discard}
	if writeBody(trial); trial.length > maxBodyBytes {
		return nil, oversized(trial.length)
	}
	return trial, trial.err
}

// seal puts the prefix before a body, and the checksum of both after it. It has the body written
// twice, first to learn its length.
func seal(file io.Writer, writeBody func(*blockWriter)) error {
	trial, err := measure(writeBody)
	if err != nil {
		return err
	}
	sum := sha256.New()
	out := &blockWriter{to: io.MultiWriter(file, sum), scratch: trial.scratch}
	_, out.err = out.to.Write(order.AppendUint64(order.AppendUint32([]byte(Magic), version), trial.length))
	if writeBody(out); out.err == nil {
		_, out.err = file.Write(sum.Sum(nil))
	}
	return out.err
}

// Copy passes a file on as it comes, and fails unless it proves whole.
func Copy(to io.Writer, file io.Reader) error {
	_, err := unseal(io.Discard, io.TeeReader(file, to))
	return err
}

// unseal hands on the body of a file, and returns its version if it is whole and undamaged.
func unseal(body io.Writer, file io.Reader) (uint32, error) {
	prefix := make([]byte, prefixLength)
	read, err := io.ReadFull(file, prefix)
	switch {
	case err != nil && err != io.EOF && err != io.ErrUnexpectedEOF: //nolint:errorlint // a wrapped one is the source's own failure
		return 0, err
	case !bytes.HasPrefix(prefix, []byte(Magic)):
		return 0, errors.New("this is not a snapshot, or its start is damaged: for a capture or a records file, use 'xdpquant analyze'")
	case read < prefixLength:
		return 0, damaged("it is cut short")
	}
	found, size := order.Uint32(prefix[len(Magic):]), order.Uint64(prefix[len(Magic)+4:])
	switch {
	case found > version:
		return 0, fmt.Errorf("the snapshot has format version %d, which is newer than this xdpquant's %d: upgrade xdpquant", found, version)
	case found == 0:
		return 0, damaged("its version is 0")
	case size > maxBodyBytes:
		return 0, oversized(size)
	}
	sum := sha256.New()
	sum.Write(prefix)
	copied, err := io.Copy(io.MultiWriter(body, sum), io.LimitReader(file, int64(size)))
	if err != nil {
		return 0, err
	}
	rest, err := io.ReadAll(io.LimitReader(file, sha256.Size+1))
	switch {
	case err != nil:
		return 0, err
	case uint64(copied) < size || len(rest) < sha256.Size:
		return 0, damaged("it is cut short")
	case len(rest) > sha256.Size:
		return 0, damaged("bytes follow its end")
	case !bytes.Equal(sum.Sum(nil), rest):
		return 0, damaged("its checksum is wrong")
	}
	return found, nil
}
