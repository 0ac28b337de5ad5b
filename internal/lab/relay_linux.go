package lab

import (
	"errors"
	"fmt"
	"slices"
	"sort"
	"sync"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"golang.org/x/sys/unix"
)

// relay is the delay line. It carries frames between the two taps, holding
// those of a lane back on their way out. All else passes at once.
type relay struct {
	nearTap, farTap, wiretap int
	// stop is an eventfd that ends run.
	stop int
	// lanes maps the far end's TCP port, a uint16, to its *lane.
	lanes sync.Map

	held   []heldFrame // by rising due time
	buffer [2048]byte
}

type heldFrame struct {
	frame []byte
	due   time.Time
}

// run relays until stop is signalled. It waits in ppoll, since Go's timers
// can be a millisecond late.
func (r *relay) run() error {
	var waitFor []unix.PollFd
	for _, fd := range []int{r.stop, r.wiretap, r.nearTap, r.farTap} {
		waitFor = append(waitFor, unix.PollFd{Fd: int32(fd), Events: unix.POLLIN})
	}
	for waitFor[0].Revents == 0 {
		if err := errors.Join(r.watchNearEnd(), r.releaseDue(), r.returnAnswers()); err != nil {
			return fmt.Errorf("delay line: %w", err)
		}
		if _, err := unix.Ppoll(waitFor, r.untilDue(), nil); err != nil && !errors.Is(err, unix.EINTR) {
			return fmt.Errorf("delay line: %w", err)
		}
	}
	return nil
}

func (r *relay) untilDue() *unix.Timespec {
	if len(r.held) == 0 {
		return nil
	}
	timeout := unix.NsecToTimespec(max(time.Until(r.held[0].due), 0).Nanoseconds())
	return &timeout
}

// watchNearEnd takes outgoing frames from the wiretap, which knows when they
// left, and throws the tap's own copies away.
func (r *relay) watchNearEnd() error {
	if err := r.drain(r.nearTap, func([]byte) error { return nil }); err != nil {
		return err
	}
	for {
		seen, err := readWiretap(r.wiretap, r.buffer[:])
		if err != nil {
			return unlessEmpty(err)
		}
		if seen.outgoing {
			r.depart(seen)
		} else {
			r.arrive(seen)
		}
	}
}

func (r *relay) depart(seen event) {
	due, arrives := seen.at, true
	if tcp := parseTCP(seen.frame); tcp != nil {
		if lane := r.lane(tcp.DstPort); lane != nil {
			lane.ledger.sent(tcp, seen.at)
			due, arrives = lane.schedule(tcp, seen.at)
		}
	} else if isICMPEcho(seen.frame) {
		due = due.Add(EchoDelay)
	}
	if arrives {
		place := sort.Search(len(r.held), func(i int) bool { return r.held[i].due.After(due) })
		r.held = slices.Insert(r.held, place, heldFrame{slices.Clone(seen.frame), due})
	}
}

func (r *relay) arrive(seen event) {
	tcp := parseTCP(seen.frame)
	if tcp == nil {
		return
	}
	lane := r.lane(tcp.SrcPort)
	if lane == nil {
		return
	}
	lane.ledger.answered(tcp, seen.at)
	if lane.ledger.settled() {
		r.lanes.Delete(uint16(tcp.SrcPort))
		lane.truth <- lane.ledger.result()
	}
}

func (r *relay) lane(port layers.TCPPort) *lane {
	value, _ := r.lanes.Load(uint16(port))
	found, _ := value.(*lane)
	return found
}

func (r *relay) releaseDue() error {
	for len(r.held) > 0 && time.Until(r.held[0].due) <= 0 {
		if _, err := unix.Write(r.farTap, r.held[0].frame); err != nil {
			return err
		}
		r.held = r.held[1:]
		// The ACK is ready by now, and must not wait for a long burst to end.
		if err := r.returnAnswers(); err != nil {
			return err
		}
	}
	return nil
}

func (r *relay) returnAnswers() error {
	return r.drain(r.farTap, func(frame []byte) error {
		_, err := unix.Write(r.nearTap, frame)
		return err
	})
}

func (r *relay) drain(tap int, use func(frame []byte) error) error {
	for {
		length, err := unix.Read(tap, r.buffer[:])
		if err != nil {
			return unlessEmpty(err)
		}
		if err := use(r.buffer[:length]); err != nil {
			return err
		}
	}
}

func unlessEmpty(err error) error {
	if errors.Is(err, unix.EAGAIN) {
		return nil
	}
	return err
}

func decode(frame []byte) gopacket.Packet {
	return gopacket.NewPacket(frame, layers.LayerTypeEthernet, gopacket.DecodeOptions{Lazy: true, NoCopy: true})
}

func parseTCP(frame []byte) *layers.TCP {
	tcp, _ := decode(frame).TransportLayer().(*layers.TCP)
	return tcp
}

func isICMPEcho(frame []byte) bool {
	packet := decode(frame)
	icmp, isICMP := packet.Layer(layers.LayerTypeICMPv4).(*layers.ICMPv4)
	return isICMP && icmp.TypeCode.Type() == layers.ICMPv4TypeEchoRequest || packet.Layer(layers.LayerTypeICMPv6Echo) != nil
}
