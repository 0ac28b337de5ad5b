package probe

import (
	"cmp"
	"errors"
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	"xdpquant/internal/flow"
	"xdpquant/internal/host"
	"xdpquant/internal/loader"
	"xdpquant/internal/match"
	"xdpquant/internal/ringbuf"
	"xdpquant/internal/sampling"
	"xdpquant/internal/stats"
)

// Probe is a running measurement. Its methods are safe for concurrent use.
type Probe struct {
	programs    *loader.Programs
	attachments *loader.Attachments
	reader      *ringbuf.Reader
	sink        Sink
	kinds       []flow.Kind
	patterns    []loader.Pattern
	// repairing is held while a repair runs.
	repairing sync.Mutex

	// These belong to the loop, until it has stopped.
	matcher  *match.Matcher
	host     *machine
	governor *sampling.Governor // nil under a fixed probability
	plan     sampling.Plan
	thinning func(sampling.Plan)
	tellLost func(uint64)
	// lost and unnamed are the kernel's counts, as far as they were passed on.
	lost, unnamed uint64
	detaching     bool

	pending atomic.Pointer[flow.Pending]
	flushes chan flush
	stop    chan struct{}
	stopped chan struct{}
	failed  chan error

	closeOnce sync.Once
	closeErr  error

	mu sync.Mutex
	// status is refreshed on demand until closed, and then is the final one.
	status stats.Probe
	closed bool
	// matched and stamps are the matcher's counts, as of its last records.
	matched stats.Counters
	stamps  [flow.KindCount]uint64
}

// machine is the matcher's match.Host.
type machine struct {
	*host.Host
	attachments *loader.Attachments
}

func (m *machine) IsAttached(ifindex uint32) bool { return m.attachments.SeesArrivals(ifindex) }

// Start attaches to all the interfaces, or to none, and begins to feed sink.
func Start(config Config, sink Sink) (*Probe, error) {
	names, patterns, err := loader.SplitPatterns(config.Interfaces)
	if err != nil {
		return nil, err
	}
	devices, err := loader.FindDevices(names)
	if err != nil {
		return nil, err
	}
	// A pattern may come to match any number.
	several := len(devices) > 1 || len(patterns) > 0
	auto := config.Sample == SampleAuto
	budget := cmp.Or(config.Budget, sampling.DefaultBudget)
	programs, err := loader.Load(loader.Config{
		Kinds: config.Kinds, ServerPorts: config.ServerPorts, Mirror: config.Mirror, ByBytes: config.ByBytes,
		Fair: auto, RingBytes: config.RingBytes(), Timeout: config.Timeout, AcrossNAT: several,
		Filter: config.Filter,
	})
	if err != nil {
		return nil, err
	}
	reader, err := ringbuf.NewReader(programs.Ring())
	if err != nil {
		return nil, errors.Join(err, programs.Close())
	}
	local, err := host.Open(config.Neighbours)
	if err != nil {
		return nil, errors.Join(err, reader.Close(), programs.Close())
	}
	p := &Probe{
		kinds:    config.Kinds,
		patterns: patterns,
		host:     &machine{Host: local},
		programs: programs,
		reader:   reader,
		sink:     sink,
		thinning: config.Thinning,
		tellLost: config.Lost,
		flushes:  make(chan flush, 1),
		stop:     make(chan struct{}),
		stopped:  make(chan struct{}),
		failed:   make(chan error, 1),
		status: stats.Probe{
			Sample:     map[string]float64{},
			SampleAuto: auto,
			MapBytes:   programs.MapBytes(),
		},
	}
	p.status.Only, p.status.Except = config.Filter.Texts()
	if auto {
		p.governor, p.status.Budget = sampling.NewGovernor(float64(budget), config.Accuracy, now()), budget
	}
	matching := match.Config{
		Kinds: config.Kinds, ServerPorts: config.ServerPorts, ByBytes: config.ByBytes, Timeout: config.Timeout,
		Seed: programs.Seed(), Room: config.matcherRoom(), FoundServer: programs.NoteServer, Governor: p.governor,
	}
	if !config.Mirror {
		matching.Host, matching.SeenOnce = p.host, !several && !loader.SeesPacketsTwice(devices)
	}
	p.matcher = match.New(matching)
	if err = p.enact(sampling.Fixed(cmp.Or(config.Sample, 1))); err == nil {
		p.attachments, err = programs.Attach(devices, config.Hook, config.Warn, patterns...)
	}
	if err != nil {
		local.Close()
		return nil, errors.Join(err, reader.Close(), programs.Close())
	}
	p.host.attachments = p.attachments
	go p.run()
	return p, nil
}

// Status reads the kernel's state. After Close it returns the last one.
func (p *Probe) Status() (stats.Probe, error) {
	interfaces := p.attachments.Interfaces() // It may wait for a repair, and the loop must not.
	p.mu.Lock()
	defer p.mu.Unlock()
	var err error
	if !p.closed {
		p.noteInterfaces(interfaces)
		err = p.readCounters()
	}
	status := p.status
	status.Sample = maps.Clone(status.Sample)
	return status, err
}

// noteInterfaces needs the lock.
func (p *Probe) noteInterfaces(interfaces []stats.Interface) {
	p.status.Interfaces, p.status.Unmatched = interfaces, nil
	for _, pattern := range p.patterns {
		if !slices.ContainsFunc(interfaces, func(device stats.Interface) bool { return pattern.Matches(device.Name) }) {
			p.status.Unmatched = append(p.status.Unmatched, string(pattern))
		}
	}
}

// readCounters needs the lock.
func (p *Probe) readCounters() error {
	counts, err := p.programs.Counts()
	// The timings of network are those of rtt.
	p.stamps[flow.Network], p.stamps[flow.Transit] = p.stamps[flow.RTT], counts.Stamps
	counts.Add(p.matched)
	p.status.Counters, p.status.Stamps = counts.Counters, map[string]uint64{}
	for _, kind := range p.kinds {
		p.status.Stamps[kind.String()] = p.stamps[kind]
	}
	return err
}

// Flush returns once what is now in the ring has been matched, and its records have reached the sink.
func (p *Probe) Flush() { p.flush(p.matcher.Sweep) }

// Pending is Flush, and returns what is overdue then. After Close, that is what was when it began.
func (p *Probe) Pending() flow.Pending {
	p.flush(func(now int64) {
		if p.matcher.Sweep(now); !p.detaching {
			p.pending.Store(new(p.matcher.Pending(now)))
		}
	})
	found := *cmp.Or(p.pending.Load(), new(flow.Pending))
	found.Waits = slices.Clone(found.Waits)
	return found
}

// flush has the loop call endTimings, and waits for that, unless the loop has stopped.
func (p *Probe) flush(end func(now int64)) {
	done := make(chan struct{})
	select {
	case p.flushes <- flush{end, done}:
		_ = p.reader.Wake() // If it fails, the next tick serves the request.
	case <-p.stopped:
	}
	select {
	case <-done:
	case <-p.stopped:
	}
}

// Failed delivers the error that ended the measurement early. Close is still needed.
func (p *Probe) Failed() <-chan error { return p.failed }

// Close detaches, hands the last records to the sink, and frees the kernel's
// memory. It can be repeated.
func (p *Probe) Close() error {
	p.closeOnce.Do(func() { p.closeErr = p.shutDown() })
	return p.closeErr
}

func (p *Probe) shutDown() error {
	interfaces := p.attachments.Interfaces()
	p.mu.Lock()
	p.noteInterfaces(interfaces)
	p.closed = true
	p.mu.Unlock()

	p.flush(p.finishBeforeDetaching)
	// The reader runs on while the hooks go, which can take a driver a while.
	detachErr := p.attachments.Close()
	close(p.stop)
	wakeErr := p.reader.Wake()
	<-p.stopped
	p.repairing.Lock() // A last repair may still be letting go of former matches.
	defer p.repairing.Unlock()
	drainErr := p.endTimings(p.matcher.Finish)
	p.host.Close()

	p.mu.Lock()
	countErr := p.readCounters()
	p.mu.Unlock()
	return errors.Join(detachErr, wakeErr, drainErr, countErr, p.reader.Close(), p.programs.Close())
}

// CheckPrivileges names the capabilities that Start would miss.
func CheckPrivileges() error { return loader.CheckPrivileges() }
