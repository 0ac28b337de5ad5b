package api

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"time"

	"xdpquant/internal/snapshot"
)

// snapshot sends the file instead of writing it, so that a client can save only
// where it may write itself.
func (s *Server) snapshot(w http.ResponseWriter, r *http.Request) {
	s.turn.take(w, r, func() (write func()) {
		taken, err := s.instance.Snapshot(r.Context())
		if err == nil {
			err = snapshot.Check(taken)
		}
		if err != nil {
			return func() { reply(w, nil, err) }
		}
		if taken.Slice > 0 { // Until it is sent, it keeps the slices that leave the window.
			_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(min(max(2*taken.Slice, requestTimeout), replyTimeout)))
		}
		w.Header().Set("Content-Type", "application/octet-stream")
		return func() { _ = snapshot.Write(w, taken) } // The client finds it cut short.
	})
}

// Snapshot copies a snapshot file as it comes, and fails unless it is whole.
func (c *Client) Snapshot(ctx context.Context, file io.Writer) error {
	ctx, cancel := context.WithTimeout(ctx, replyTimeout)
	defer cancel()
	body, err := c.open(ctx, http.MethodGet, snapshotRoute)
	if err != nil {
		return err
	}
	defer body.Close()
	if err := snapshot.Copy(file, body); err != nil {
		return fmt.Errorf("read the snapshot from %s: %w", c.socket, err)
	}
	return nil
}
