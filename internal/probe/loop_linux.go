package probe

import (
	"math"
	"time"

	"xdpquant/internal/ringbuf"
)

// One timer drives all the periodic work, as a wake-up costs as
// much as a thousand events. An idle instance wakes twice a second.
const (
	tick, idleTick = 250 * time.Millisecond, 500 * time.Millisecond
	// Under load the kernel's wake-ups come more often than a tick.
	consultEvery = 10 * time.Millisecond
	expireEvery  = 200 * time.Millisecond
	sweepEvery   = time.Second
)

// flush asks the loop to empty the ring, and then to end timings.
type flush struct {
	end  func(now int64)
	done chan struct{}
}

func (p *Probe) run() {
	defer close(p.stopped)
	if err := p.loop(); err != nil {
		p.failed <- err
	}
}

func (p *Probe) loop() error {
	chores := []*chore{
		{period: consultEvery, do: p.readKernel},
		{period: consultEvery, do: p.programs.PublishServers},
		{do: p.steer},
		{period: expireEvery, do: p.expire},
		{period: sweepEvery, do: p.programs.Sweep},
		{period: sweepEvery, do: p.repair},
	}
	for wait := tick; ; {
		counted := p.matcher.Counters
		p.matcher.Epoch = ringbuf.BootTime()
		p.host.Age()
		err := p.reader.Read(time.Now().Add(wait), p.matcher)
		if wait = tick; p.matcher.Counters == counted && len(p.matcher.Records) == 0 && !p.matcher.HasTimings() {
			wait = idleTick
		}
		if p.deliver(); err != nil {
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
		case request := <-p.flushes:
			if err := p.endTimings(request.end); err != nil {
				return err
			}
			close(request.done)
		default:
		}
	}
}

// deliver hands on the matcher's records, and what it has counted.
func (p *Probe) deliver() {
	if len(p.matcher.Records) > 0 {
		p.sink(p.matcher.Records)
		p.matcher.Records = p.matcher.Records[:0]
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.matched, p.stamps = p.matcher.Counters, p.matcher.Stamps
}

func (p *Probe) expire() error {
	if !p.matcher.IsDue(ringbuf.Now()) {
		return nil
	}
	return p.endTimings(p.matcher.Sweep)
}

// endTimings empties the ring first, as an answer may wait there or may have been lost.
func (p *Probe) endTimings(end func(now int64)) error {
	start := ringbuf.Now()
	if err := p.reader.Drain(p.matcher, p.deliver); err != nil {
		return err
	}
	if err := p.readKernel(); err != nil {
		return err
	}
	end(start)
	p.deliver()
	return nil
}

// finishBeforeDetaching judges the running timings while every hook still runs. From
// here on an answer may pass unseen, so no later timing is called unanswered.
func (p *Probe) finishBeforeDetaching(now int64) {
	p.pending.Store(new(p.matcher.Pending(now)))
	p.matcher.Finish(now)
	p.matcher.NoteLoss(math.MaxInt64)
	p.detaching = true
}

func (p *Probe) readKernel() error {
	counts, err := p.programs.Counts()
	if counts.RingFull > p.lost && !p.detaching {
		p.lost = counts.RingFull
		if p.matcher.NoteLoss(ringbuf.Now()); p.tellLost != nil {
			p.tellLost(p.lost)
		}
	}
	p.noteUnnamed(counts.Counters)
	return err
}

// repair never fails: one interface's trouble shows in Status, and the rest go on.
// It runs aside, as the ring would fill while the kernel attaches many hooks.
func (p *Probe) repair() error {
	if p.repairing.TryLock() {
		go func() {
			defer p.repairing.Unlock()
			p.attachments.Repair()
		}()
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
