package loader

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"

	"xdpquant/internal/sampling"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/link"
)

// Programs are the loaded programs and their maps, shared by all interfaces.
// They start out with every packet drawn.
type Programs struct {
	objects        bpfObjects
	departures     link.Link
	limits         *serviceLimits
	seed           uint64
	servers        [1 << serverBits]uint32
	serversChanged bool
	// withoutTCX lets tests take the path of older kernels.
	withoutTCX bool
	mapBytes   uint64
}

// Load checks privileges and the kernel, then loads the programs.
func Load(config Config) (*Programs, error) {
	if err := CheckPrivileges(); err != nil {
		return nil, err
	}
	if err := checkKernel(); err != nil {
		return nil, err
	}
	config.seed = cmp.Or(config.seed, rand.Uint64())
	spec, err := configuredSpec(config)
	if err != nil {
		return nil, err
	}
	programs := &Programs{mapBytes: mapBytes(spec), seed: config.seed, limits: new(serviceLimits)}
	if err := programs.load(spec); err != nil {
		return nil, explainRefusal(err, kernelRelease())
	}
	if err := programs.SetPlan(sampling.Fixed(1)); err != nil {
		return nil, errors.Join(err, programs.Close())
	}
	return programs, nil
}

// load leaves nil the programs that spec lacks.
func (p *Programs) load(spec *ebpf.CollectionSpec) error {
	loaded, err := ebpf.NewCollection(spec)
	if err != nil {
		return err
	}
	defer loaded.Close()
	take := loaded.DetachProgram
	p.objects.bpfPrograms = bpfPrograms{
		XqXdp:     take(bpfProgXqXdp),
		XqIngress: take(bpfProgXqIngress), XqIngressIp: take(bpfProgXqIngressIp),
		XqEgress: take(bpfProgXqEgress), XqEgressIp: take(bpfProgXqEgressIp),
		XqArrival: take(bpfProgXqArrival), XqArrivalIp: take(bpfProgXqArrivalIp),
		XqDeparture: take(bpfProgXqDeparture), XqSweepTransit: take(bpfProgXqSweepTransit),
	}
	if err := errors.Join(loaded.Assign(&p.objects.bpfVariables), loaded.Assign(&p.objects.bpfMaps)); err != nil {
		return errors.Join(err, p.Close())
	}
	return nil
}

// MapBytes is the memory that the maps take in the kernel.
func (p *Programs) MapBytes() uint64 { return p.mapBytes }

// Ring is the map that events arrive in. Close closes it.
func (p *Programs) Ring() *ebpf.Map { return p.objects.Ring }

// Seed is the key of the programs' hashes.
func (p *Programs) Seed() uint64 { return p.seed }

// Sweep expires the timings of transit whose packets never left. Call it about once a second.
func (p *Programs) Sweep() error {
	if !p.measuresTransit() {
		return nil
	}
	// The program ignores its packet, but the kernel insists on one.
	if _, err := p.objects.XqSweepTransit.Run(&ebpf.RunOptions{Data: make([]byte, 64)}); err != nil {
		return fmt.Errorf("expire timings: %w", err)
	}
	return nil
}

// Close releases the programs and maps. Attachments keep theirs until closed.
func (p *Programs) Close() (err error) {
	if p.departures != nil {
		err = p.departures.Close()
	}
	return errors.Join(err, p.objects.Close())
}
