//go:build !linux

package api

import (
	"errors"
	"net"
)

// Listen fails: only Linux can run an instance.
func Listen(Socket, int) (net.Listener, error) {
	return nil, errors.New("measuring an interface needs Linux")
}
