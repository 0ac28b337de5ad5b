package input

import (
	"context"
	"io"
	"sync/atomic"
)

// source counts what is read, and keeps its first error.
type source struct {
	ctx      context.Context
	reader   io.Reader
	mayBlock bool
	spare    []byte
	done     atomic.Int64
	err      error
}

func (s *source) Read(buffer []byte) (n int, _ error) {
	if s.err == nil {
		s.err = s.ctx.Err()
	}
	switch {
	case s.err != nil:
	case s.mayBlock:
		n, s.err = s.readOrAbandon(buffer)
	default:
		n, s.err = s.reader.Read(buffer)
	}
	s.done.Add(int64(n))
	return n, s.err
}

// readOrAbandon reads into a buffer of its own, which an abandoned read may keep.
func (s *source) readOrAbandon(buffer []byte) (int, error) {
	if s.spare == nil {
		s.spare = make([]byte, bufferSize)
	}
	var n int
	finished := make(chan error, 1)
	go func() {
		var err error
		n, err = s.reader.Read(s.spare[:min(len(buffer), len(s.spare))])
		finished <- err
	}()
	select {
	case err := <-finished:
		return copy(buffer, s.spare[:n]), err
	case <-s.ctx.Done():
		return 0, s.ctx.Err()
	}
}
