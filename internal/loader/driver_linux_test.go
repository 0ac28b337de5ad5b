package loader

import (
	"slices"
	"testing"

	"github.com/cilium/ebpf"
	"golang.org/x/sys/unix"

	"xdpquant/internal/flow"
	"xdpquant/internal/wiretest"
)

const (
	ttlOffset = 22
	// Values of a lane's data mask.
	halfData, onlyACKs = 1, 0xffffffff
)

// hook is a place where a program is measured, with a driver for it.
type hook struct {
	name                   string
	driver, subject, empty *ebpf.Program
	jumps                  *ebpf.Map
	frame                  []byte
}

// track times programs under the drivers of bpf/driver.c.
type track struct {
	*rig
	lanes                *ebpf.Map
	xdp, ingress, egress hook
}

func newTrack(b *testing.B, probability float64) *track {
	r := newRigOnRealClock(b, Config{Kinds: flow.DefaultKinds()})
	r.sample(probability)
	var xdpFlags uint32
	if haveXDPFrags() {
		xdpFlags = unix.BPF_F_XDP_HAS_FRAGS
	}
	spec := must(loadDriver())(b)
	// A jump needs both programs to be of one sort.
	spec.Programs["drive_xdp"].Flags = xdpFlags
	var drivers driverObjects
	check(b, spec.LoadAndAssign(&drivers, nil))
	b.Cleanup(func() { drivers.Close() })

	segment := wiretest.Segment{Flags: wiretest.ACK, Payload: 1448, Timestamps: [2]uint32{1, 1}}
	out, in := wiretest.TCP(client4, segment), wiretest.TCP(client4.Reverse(), segment)
	emptyTC := constantProgram(b, ebpf.SchedCLS, -1, 0)
	subjects := r.programs.objects
	return &track{
		rig:     r,
		lanes:   drivers.Lanes,
		xdp:     hook{"xdp", drivers.DriveXdp, subjects.XqXdp, constantProgram(b, ebpf.XDP, xdpPass, xdpFlags), drivers.XdpSubject, in},
		ingress: hook{"ingress", drivers.DriveIngress, subjects.XqIngress, emptyTC, drivers.TcSubject, in},
		egress:  hook{"egress", drivers.DriveEgress, subjects.XqEgress, emptyTC, drivers.TcSubject, out},
	}
}

func (t *track) aim(h hook, program *ebpf.Program) { check(t, h.jumps.Put(uint32(0), program)) }

// drive plays the script on a lane, and returns the nanoseconds a packet took.
func (t *track) drive(h hook, lane uint32, script driverLane) (float64, error) {
	if err := t.lanes.Put(lane, script); err != nil {
		return 0, err
	}
	frame := slices.Clone(h.frame)
	frame[ttlOffset] = byte(lane)
	verdict, err := h.driver.Run(&ebpf.RunOptions{Data: frame, Repeat: script.Packets})
	if err != nil {
		return 0, err
	}
	if verdict != xdpPass && verdict != tcContinue {
		t.Errorf("the %s driver did not reach its subject", h.name)
	}
	err = t.lanes.Lookup(lane, &script)
	return float64(script.Ended-script.Started) / float64(script.Packets-1), err
}

// added is what the subject costs a packet beyond an empty program.
func (t *track) added(h hook, script driverLane) float64 {
	t.aim(h, h.empty)
	baseline := must(t.drive(h, 0, script))(t)
	t.aim(h, h.subject)
	return must(t.drive(h, 0, script))(t) - baseline
}

// alone is the cost of the hook's empty program without a driver, by the kernel's timer.
func (t *track) alone(h hook) float64 {
	_, each, err := h.empty.Benchmark(h.frame, 200_000, nil)
	check(t, err)
	return float64(each)
}

func median(values []float64) float64 {
	slices.Sort(values)
	return values[len(values)/2]
}
