package loader

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/asm"
	"golang.org/x/sys/unix"

	"xdpquant/internal/flow"
)

const (
	// maxWait is how long a stamp waits for its answer.
	maxWait = 10 * time.Second
	// sets is SETS in bpf/gate.h.
	sets = 4096
	// defaultRingBytes holds 95,000 records: over four seconds of the automatic budget.
	defaultRingBytes = 8 << 20
)

// Config is fixed when the programs load.
type Config struct {
	Kinds       []flow.Kind
	ServerPorts []uint16
	// Mirror lets every packet both start and stop a clock.
	Mirror bool
	// ByBytes draws by bytes instead of packets when stamps are merged.
	ByBytes bool

	// The rest is for tests; zero is the default.
	seed        uint64
	ringBytes   uint32
	manualClock bool
}

// Programs are the loaded programs and their maps, shared by all interfaces.
// Each kind starts out with every packet sampled.
type Programs struct {
	objects  bpfObjects
	limits   [kindCount]uint64
	mapBytes uint64
}

const kindCount = len(bpfSettings{}.Enabled)

// Load checks privileges and the kernel, then loads the programs.
func Load(config Config) (*Programs, error) {
	if err := CheckPrivileges(); err != nil {
		return nil, err
	}
	if err := checkKernel(); err != nil {
		return nil, err
	}
	spec, err := configuredSpec(config)
	if err != nil {
		return nil, err
	}
	programs := &Programs{mapBytes: mapBytes(spec)}
	if err := spec.LoadAndAssign(&programs.objects, nil); err != nil {
		return nil, fmt.Errorf("load the BPF programs: %w", err)
	}
	for _, kind := range config.Kinds {
		if err := programs.SetProbability(kind, 1); err != nil {
			return nil, errors.Join(err, programs.Close())
		}
	}
	return programs, nil
}

func configuredSpec(config Config) (*ebpf.CollectionSpec, error) {
	spec, err := loadBpf()
	if err != nil {
		return nil, err
	}
	settings := bpfSettings{
		Seed:        cmp.Or(config.seed, rand.Uint64()),
		MaxWaitNs:   uint64(maxWait),
		Mirror:      config.Mirror,
		SkipGlance:  config.Mirror || slices.Contains(config.Kinds, flow.RTTTimestamp),
		ByBytes:     config.ByBytes,
		XdpFrags:    haveXDPFrags(),
		ManualClock: config.manualClock,
	}
	var serverPorts [1 << 16]byte
	for _, port := range config.ServerPorts {
		serverPorts[bits.ReverseBytes16(port)] = 1
	}
	var allSets uint32
	for _, kind := range config.Kinds {
		settings.Enabled[kind] = true
		if int(kind) < len(settings.FirstSet) {
			settings.FirstSet[kind] = allSets
			allSets += sets
		}
	}
	spec.Maps["sets"].MaxEntries = max(allSets, 1)
	spec.Maps["ring"].MaxEntries = cmp.Or(config.ringBytes, defaultRingBytes)
	if settings.XdpFrags {
		// Without the flag, drivers refuse the program at a jumbo MTU.
		spec.Programs["xq_xdp"].Flags |= unix.BPF_F_XDP_HAS_FRAGS
	}
	return spec, errors.Join(spec.Variables["config"].Set(settings), spec.Variables["server_ports"].Set(serverPorts[:]))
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

// MapBytes is the memory that the maps take in the kernel.
func (p *Programs) MapBytes() uint64 { return p.mapBytes }

// Ring is the map that records arrive in. Close closes it.
func (p *Programs) Ring() *ebpf.Map { return p.objects.Ring }

// SetProbability takes effect at once. Stamps already made keep their weight.
// It is not safe for concurrent use.
func (p *Programs) SetProbability(kind flow.Kind, probability float64) error {
	p.limits[kind] = uint64(math.Round(probability * (1 << 32)))
	// The map is written in place, so only the limits that differ change under a reader.
	if err := p.objects.SampleLimit.Set(&p.limits); err != nil {
		return fmt.Errorf("set the sampling probability: %w", err)
	}
	return nil
}

// Sweep expires the stamps of flows that have gone quiet. Call it about once a second.
func (p *Programs) Sweep() error {
	// The program ignores its packet, but the kernel insists on one.
	if _, err := p.objects.XqSweep.Run(&ebpf.RunOptions{Data: make([]byte, 64)}); err != nil {
		return fmt.Errorf("expire stamps: %w", err)
	}
	return nil
}

// Close releases the programs and maps. Attachments keep theirs until closed.
func (p *Programs) Close() error { return p.objects.Close() }
