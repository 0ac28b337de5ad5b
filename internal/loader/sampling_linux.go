package loader

import (
	"errors"
	"fmt"
	"math"

	"xdpquant/internal/sampling"
)

// As in bpf/tables/servers.h and bpf/tables/limits.h.
const (
	serverBits = 14
	limitBits  = 11
	limitWays  = 4
)

type serviceLimits [sampling.Classes][limitWays][1 << limitBits]uint64

func (p *Programs) hashEnd(end uint64) uint64 { return (end ^ p.seed) * 0x9e3779b97f4a7c15 }

func limitOf(probability float64) uint64 { return 2 * uint64(math.Round(probability*(1<<31))) }

// SetPlan takes effect at once. Timings that run keep their weight. A service's own limit
// needs Config.Fair. It is not safe for concurrent use.
func (p *Programs) SetPlan(plan sampling.Plan) error {
	var common [sampling.Classes]uint64
	*p.limits = serviceLimits{}
	for class, probabilities := range plan {
		common[class] = limitOf(probabilities.Common)
		for _, limit := range probabilities.Limits {
			p.limits.add(class, p.hashEnd(limit.End), min(limitOf(limit.Probability), math.MaxUint32-1))
		}
	}
	// The map is written in place, so only the limits that differ change under a reader.
	if err := errors.Join(p.objects.ServiceLimits.Set(p.limits), p.objects.SampleLimit.Set(&common)); err != nil {
		return fmt.Errorf("set the sampling probabilities: %w", err)
	}
	return nil
}

// add leaves out a fifth service of one place, which even sampling.MaxLimits of them seldom have.
func (t *serviceLimits) add(class int, hash, limit uint64) {
	for way := range t[class] {
		if entry := &t[class][way][hash>>(64-limitBits)]; *entry == 0 {
			*entry = hash&^math.MaxUint32 | limit
			return
		}
	}
}

// NoteServer spares an end's data the draw for response, from the next PublishServers on.
func (p *Programs) NoteServer(end uint64) {
	hash := p.hashEnd(end)
	p.servers[hash>>(64-serverBits)], p.serversChanged = uint32(hash>>18)|1, true
}

// PublishServers hands the kernel what NoteServer was told.
func (p *Programs) PublishServers() error {
	if !p.serversChanged {
		return nil
	}
	p.serversChanged = false
	if err := p.objects.Servers.Set(p.servers[:]); err != nil {
		return fmt.Errorf("tell the kernel the servers: %w", err)
	}
	return nil
}
