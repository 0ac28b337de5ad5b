package api

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/http"
	"syscall"

	"xdpquant/internal/monitor"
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
		Timeout:   replyTimeout,
		Transport: &http.Transport{DialContext: dial, DisableKeepAlives: true},
	}}
}

// Top asks for flows.
func (c *Client) Top(ctx context.Context, request monitor.Request) (result monitor.Result, err error) {
	err = c.call(ctx, http.MethodGet, topRoute+"?"+encodeRequest(request).Encode(), &result)
	return result, err
}

// Status asks for the state of the instance.
func (c *Client) Status(ctx context.Context) (status monitor.Status, err error) {
	err = c.call(ctx, http.MethodGet, statusRoute, &status)
	return status, err
}

// Detach stops the instance, and returns once its hooks and its socket are gone.
func (c *Client) Detach(ctx context.Context) error {
	return c.call(ctx, http.MethodPost, detachRoute, &struct{}{})
}

func (c *Client) call(ctx context.Context, method, route string, body any) error {
	request, err := http.NewRequestWithContext(ctx, method, "http://xdpquant"+route, nil)
	if err != nil {
		return err
	}
	response, err := c.http.Do(request)
	if err != nil {
		return c.explain(errors.Unwrap(err)) // without the made-up URL
	}
	defer response.Body.Close()
	decoder := json.NewDecoder(response.Body)
	if response.StatusCode != http.StatusOK {
		var failed failure
		if decoder.Decode(&failed) != nil || failed.Error == "" {
			return fmt.Errorf("%s answered %q: check that this version of xdpquant listens there", c.socket, response.Status)
		}
		return errors.New(failed.Error)
	}
	if err := decoder.Decode(body); err != nil {
		return fmt.Errorf("read the answer from %s: %w", c.socket, err)
	}
	return nil
}

func (c *Client) explain(err error) error {
	timeout, _ := errors.AsType[net.Error](err)
	switch {
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, syscall.ECONNREFUSED):
		return fmt.Errorf("no instance is running on %s: start one with 'xdpquant attach IFACE', or name its --socket", c.socket)
	case errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("permission denied on %s: use sudo, or join the socket's group, which 'xdpquant attach --socket-group GROUP' sets", c.socket)
	case timeout != nil && timeout.Timeout():
		return fmt.Errorf("the instance on %s does not answer: check that its process is not stopped (%w)", c.socket, err)
	}
	return fmt.Errorf("reach the instance on %s: %w", c.socket, err)
}
