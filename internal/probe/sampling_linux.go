package probe

import (
	"slices"
	"time"

	"xdpquant/internal/flow"
	"xdpquant/internal/ringbuf"
	"xdpquant/internal/sampling"
	"xdpquant/internal/stats"
)

// now is on the clock of the events.
func now() time.Duration { return time.Duration(ringbuf.Now()) }

func (p *Probe) steer() error {
	if p.governor == nil {
		return nil
	}
	plan, ended := p.governor.Steer(time.Duration(p.reader.ReadUntil()), now())
	if !ended || slices.EqualFunc(plan[:], p.plan[:], func(a, b sampling.Probabilities) bool {
		return a.Common == b.Common && slices.Equal(a.Limits, b.Limits)
	}) {
		return nil
	}
	if p.thinning != nil {
		p.thinning(plan)
	}
	return p.enact(plan)
}

// noteUnnamed charges for transit's packets in flight that never left, and so told nothing of their service.
func (p *Probe) noteUnnamed(kernel stats.Counters) {
	if unnamed := kernel.Stamps - kernel.Records; p.governor != nil && kernel.Stamps > kernel.Records && unnamed > p.unnamed {
		p.governor.NoteUnnamed(sampling.Transit, unnamed-p.unnamed, now())
		p.unnamed = unnamed
	}
}

func (p *Probe) enact(plan sampling.Plan) error {
	p.plan = plan
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, kind := range p.kinds {
		p.status.Sample[kind.String()] = lowestFor(kind, plan)
	}
	return p.programs.SetPlan(plan)
}

func lowestFor(kind flow.Kind, plan sampling.Plan) float64 {
	lowest := 1.0
	for class, probabilities := range plan {
		if sampling.Class(class).Feeds(kind) {
			lowest = min(lowest, probabilities.Lowest())
		}
	}
	return lowest
}
