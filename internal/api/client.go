package api

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/http"
	"os"

	"xdpquant/internal/overview"
	"xdpquant/internal/query"
)

// Client talks to the instance on one socket. It connects anew for each call,
// so it outlives a restart of the instance.
type Client struct {
	socket Socket
	http   *http.Client
}

// NewClient returns a client, without connecting yet.
func NewClient(socket Socket) *Client {
	dial := func(ctx context.Context, _, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, "unix", string(socket))
	}
	return &Client{socket, &http.Client{
		Transport: &http.Transport{DialContext: dial, DisableKeepAlives: true, ResponseHeaderTimeout: replyTimeout},
	}}
}

// Top asks for flows.
func (c *Client) Top(ctx context.Context, request query.Request) (result query.Result, err error) {
	err = c.call(ctx, http.MethodGet, topRoute+"?"+encodeRequest(request).Encode(), &result)
	return result, err
}

// Overview asks which services are in trouble.
func (c *Client) Overview(ctx context.Context, request query.Request) (found overview.Overview, err error) {
	err = c.call(ctx, http.MethodGet, overviewRoute+"?"+encodeRequest(request).Encode(), &found)
	return found, err
}

// Status asks for the state of the instance.
func (c *Client) Status(ctx context.Context) (status query.Status, err error) {
	err = c.call(ctx, http.MethodGet, statusRoute, &status)
	return status, err
}

// Detach stops the instance, and returns once its hooks and its socket are gone.
func (c *Client) Detach(ctx context.Context) error {
	return c.call(ctx, http.MethodPost, detachRoute, &struct{}{})
}

func (c *Client) call(ctx context.Context, method, route string, answer any) error {
	ctx, cancel := context.WithTimeout(ctx, replyTimeout)
	defer cancel()
	body, err := c.open(ctx, method, route)
	if err != nil {
		return err
	}
	defer body.Close()
	if err := json.NewDecoder(body).Decode(answer); err != nil {
		return fmt.Errorf("read the answer from %s: %w", c.socket, err)
	}
	return nil
}

// open returns the body of a reply that is a success.
func (c *Client) open(ctx context.Context, method, route string) (io.ReadCloser, error) {
	request, err := http.NewRequestWithContext(ctx, method, "http://xdpquant"+route, nil)
	if err != nil {
		return nil, err
	}
	response, err := c.http.Do(request)
	if err != nil {
		return nil, c.explain(errors.Unwrap(err)) // without the made-up URL
	}
	if response.StatusCode == http.StatusOK {
		return response.Body, nil
	}
	defer response.Body.Close()
	var failed failure
	if json.NewDecoder(response.Body).Decode(&failed) != nil || failed.Error == "" {
		return nil, fmt.Errorf("%s answered %q: check that this version of xdpquant listens there", c.socket, response.Status)
	}
	return nil, errors.New(failed.Error)
}

func (c *Client) explain(err error) error {
	timeout, _ := errors.AsType[net.Error](err)
	switch {
	case nobodyListens(err):
		return fmt.Errorf("no instance is running on %s: start one with 'xdpquant attach IFACE', or name its --socket%s", c.socket, c.logHint())
	case errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("permission denied on %s: use sudo, or join the socket's group, which 'xdpquant attach --socket-group GROUP' sets", c.socket)
	case timeout != nil && timeout.Timeout():
		return fmt.Errorf("the instance on %s does not answer: check that its process is not stopped (%w)", c.socket, err)
	}
	return fmt.Errorf("reach the instance on %s: %w", c.socket, err)
}

func (c *Client) logHint() string {
	if info, err := os.Lstat(c.socket.LogPath()); err != nil || !info.Mode().IsRegular() {
		return ""
	}
	return ". For how the last background instance ended, see " + c.socket.LogPath()
}
