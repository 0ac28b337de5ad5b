package loader

import (
	"cmp"
	"encoding/binary"
	"errors"
	"math/bits"
	"slices"
	"time"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/asm"
	"golang.org/x/sys/unix"

	"xdpquant/internal/filter"
	"xdpquant/internal/flow"
	"xdpquant/internal/protocol"
	"xdpquant/internal/ringbuf"
)

// defaultRingBytes holds 150,000 events.
const defaultRingBytes = 16 << 20

// Config is fixed when the programs load.
type Config struct {
	Kinds       []flow.Kind
	ServerPorts []uint16
	// Mirror lets every packet both start and stop a timing.
	Mirror bool
	// Fair lets a service have a limit of its own, at the cost of looking it up.
	Fair bool
	// RingBytes is a power of two, or zero for the default.
	RingBytes int
	// ByBytes draws by bytes instead of packets when timings are merged.
	ByBytes bool
	// Timeout is how long a timing waits for its answer.
	Timeout time.Duration
	// AcrossNAT draws by what NAT leaves alone, so that a packet which passes two hooks draws alike at both.
	AcrossNAT bool
	// Filter applies before the draw.
	Filter filter.Rules

	// The rest is for tests; zero is the default.
	seed            uint64
	manualClock     bool
	hooksInterleave bool
	withoutFrags    bool
}

func configuredSpec(config Config) (*ebpf.CollectionSpec, error) {
	spec, err := loadBpf()
	if err != nil {
		return nil, err
	}
	lists, err := compileFilter(config.Filter)
	if err != nil {
		return nil, err
	}
	measures := func(kind flow.Kind) bool { return slices.Contains(config.Kinds, kind) }
	settings := bpfSettings{
		Seed:           config.seed,
		TimeoutNs:      uint64(config.Timeout),
		RoundTrips:     measures(flow.RTT) || measures(flow.Network),
		Responses:      measures(flow.Response),
		Timestamps:     measures(flow.RTTTimestamp),
		Connects:       measures(flow.Connect),
		Fair:           config.Fair,
		AcrossNat:      config.AcrossNAT,
		Mirror:         config.Mirror,
		SkipFastPath:   config.Mirror || measures(flow.RTTTimestamp),
		ByBytes:        config.ByBytes,
		HasServerPorts: len(config.ServerPorts) > 0,
		XdpFrags:       !config.withoutFrags && haveXDPFrags(),
		ManualClock:    config.manualClock,
		Filtered:       !config.Filter.IsEmpty(),
		OnlyItems:      uint8(len(config.Filter.Only)),
		ExceptItems:    uint8(len(config.Filter.Except)),

		HooksInterleave: config.hooksInterleave || isRealTime(),
	}
	var serverPorts [1 << 16]byte
	for _, port := range config.ServerPorts {
		serverPorts[bits.ReverseBytes16(port)] = 1
	}
	if err := configureTransit(spec, measures(flow.Transit)); err != nil {
		return nil, err
	}
	spec.Maps["ring"].MaxEntries = uint32(cmp.Or(config.RingBytes, defaultRingBytes))
	settings.WakeBytes = uint64(ringbuf.WakeBytes(int(spec.Maps["ring"].MaxEntries)))
	if settings.XdpFrags {
		// Without the flag, drivers refuse the program at a jumbo MTU.
		spec.Programs["xq_xdp"].Flags |= unix.BPF_F_XDP_HAS_FRAGS
	}
	return spec, errors.Join(writeSettings(spec, settings), spec.Variables["server_ports"].Set(serverPorts[:]),
		spec.Variables["filter_lists"].Set(&lists), spec.Variables["signatures"].Set(protocol.Signatures))
}

// settingMark is SETTING_MARK in bpf/config.h.
const settingMark = 0x5e771e65

// writeSettings puts the values in place of the marks, each of which gives a field's size and offset.
func writeSettings(spec *ebpf.CollectionSpec, settings bpfSettings) error {
	fields, err := binary.Append(nil, binary.LittleEndian, settings)
	if err != nil {
		return err
	}
	for _, program := range spec.Programs {
		for i := range program.Instructions {
			if load := &program.Instructions[i]; load.IsConstantLoad(asm.DWord) && load.Constant>>32 == settingMark {
				var value [8]byte
				copy(value[:uint8(load.Constant>>8)], fields[uint8(load.Constant):])
				load.Constant = int64(binary.LittleEndian.Uint64(value[:]))
			}
		}
	}
	return nil
}

func haveXDPFrags() bool {
	program, err := ebpf.NewProgram(&ebpf.ProgramSpec{
		Type:         ebpf.XDP,
		Flags:        unix.BPF_F_XDP_HAS_FRAGS,
		Instructions: asm.Instructions{asm.Mov.Imm(asm.R0, 0), asm.Return()},
	})
	return err == nil && program.Close() == nil
}

func mapBytes(spec *ebpf.CollectionSpec) (total uint64) {
	for _, m := range spec.Maps {
		total += uint64(m.MaxEntries) * uint64(max(m.ValueSize, 1))
	}
	return total
}
