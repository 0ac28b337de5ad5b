package probe

import (
	"time"

	"xdpquant/internal/flow"
)

// One goroutine and one timer do all the periodic work, so an idle instance
// wakes ten times a second.
const (
	tick = 100 * time.Millisecond
	// Under load the kernel's wake-ups allow steering more often than a tick.
	steerEvery = 10 * time.Millisecond
	sweepEvery = time.Second
)

type governors map[flow.Kind]*governor

// startSampling sets the first probabilities. A fixed one needs no governor.
func (p *Probe) startSampling(config Config) (governors, error) {
	steered := governors{}
	for _, kind := range config.Kinds {
		probability := config.Sample
		if probability == SampleAuto {
			steered[kind] = newGovernor(time.Now())
			probability = steered[kind].probability
		}
		if err := p.setProbability(kind, probability); err != nil {
			return nil, err
		}
	}
	return steered, nil
}

func (p *Probe) setProbability(kind flow.Kind, probability float64) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.status.Sample[kind.String()] = probability
	return p.programs.SetProbability(kind, probability)
}

func (p *Probe) run(steered governors) {
	defer close(p.stopped)
	if err := p.loop(steered); err != nil {
		p.failed <- err
	}
}

func (p *Probe) loop(steered governors) error {
	chores := []*chore{
		{period: steerEvery, do: func() error { return p.steer(steered) }},
		{period: sweepEvery, do: p.programs.Sweep},
		{period: sweepEvery, do: p.repair},
	}
	for {
		records, err := p.reader.Read(time.Now().Add(tick))
		if len(records) > 0 {
			p.sink(records)
		}
		if err != nil {
			return err
		}
		for _, chore := range chores {
			if err := chore.doIfDue(); err != nil {
				return err
			}
		}
		select {
		case <-p.stop:
			return nil
		case done := <-p.flushes:
			if err := p.reader.Drain(p.sink); err != nil {
				return err
			}
			close(done)
		default:
		}
	}
}

func (p *Probe) steer(steered governors) error {
	if len(steered) == 0 {
		return nil
	}
	_, stamps, err := p.programs.Counters()
	if err != nil {
		return err
	}
	now := time.Now()
	for kind, governor := range steered {
		if was := governor.probability; governor.observe(now, stamps[kind]) != was {
			if err := p.setProbability(kind, governor.probability); err != nil {
				return err
			}
		}
	}
	return nil
}

// repair never fails: one interface's trouble shows in Status, and the rest go on.
func (p *Probe) repair() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.closed {
		p.attachments.Repair()
	}
	return nil
}

type chore struct {
	period time.Duration
	do     func() error
	last   time.Time
}

func (c *chore) doIfDue() error {
	if time.Since(c.last) < c.period {
		return nil
	}
	c.last = time.Now()
	return c.do()
}
