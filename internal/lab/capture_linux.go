package lab

import (
	"slices"
	"time"

	"golang.org/x/sys/unix"
)

// snapLength has room for the headers of a tunnel and of what it carries.
const snapLength = 256

// Capture holds the frames that pass a device, as tcpdump would see them, up to
// some tens of megabytes.
type Capture struct{ fd int }

// Frame is the start of a captured frame.
type Frame struct {
	Head     []byte
	At       time.Time
	Outgoing bool
}

// Capture starts to capture both directions of a device.
func (ns *Namespace) Capture(device string) (*Capture, error) {
	link, err := ns.link(device)
	if err != nil {
		return nil, err
	}
	capture := new(Capture)
	return capture, ns.Do(func() (err error) {
		capture.fd, err = openWiretap(link.Attrs().Index)
		return err
	})
}

// Frames returns what has passed since the last call.
func (c *Capture) Frames() (frames []Frame, err error) {
	for buffer := make([]byte, snapLength); ; {
		seen, err := readWiretap(c.fd, buffer)
		if err != nil {
			return frames, unlessEmpty(err)
		}
		frames = append(frames, Frame{slices.Clone(seen.frame), seen.at, seen.outgoing})
	}
}

// Close ends the capture.
func (c *Capture) Close() error { return unix.Close(c.fd) }
