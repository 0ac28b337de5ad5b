package api

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/http"

	"xdpquant/internal/snapshot"
)

// snapshot sends the file instead of writing it, so that a client can save only
// where it may write itself.
func (s *Server) snapshot(w http.ResponseWriter, r *http.Request) {
	taken, err := s.instance.Snapshot(r.Context())
	var content []byte
	if err == nil {
		content, err = snapshot.Encode(taken)
	}
	if err != nil {
		reply(w, nil, err)
		return
	}
	w.Header().Set("Content-Type", "application/octet-stream")
	_, _ = w.Write(content) // The client finds it cut short.
}

// Snapshot returns a snapshot file that is known to be whole.
func (c *Client) Snapshot(ctx context.Context) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, replyTimeout)
	defer cancel()
	body, err := c.open(ctx, http.MethodGet, snapshotRoute)
	if err != nil {
		return nil, err
	}
	defer body.Close()
	var content bytes.Buffer
	if _, err := snapshot.Decode(io.TeeReader(body, &content)); err != nil {
		return nil, fmt.Errorf("read the snapshot from %s: %w", c.socket, err)
	}
	return content.Bytes(), nil
}
