package instance

import (
	"math"
	"runtime"
	"runtime/debug"
	runtimemetrics "runtime/metrics"

	"xdpquant/internal/live"
	"xdpquant/internal/metrics"
	"xdpquant/internal/summary"
)

const (
	mebibyte = 1 << 20
	// DefaultMemory bounds what a cgroup would charge for an instance.
	DefaultMemory = 128 * mebibyte

	// outsideBytes are neither Go's nor maps: the code in use, page tables, threads and sockets.
	outsideBytes = 9 * mebibyte
	// runtimeBytes are Go's own, and all that is too small to plan for, such as owners and the governor.
	runtimeBytes = 6 * mebibyte
	// garbageShare of the limit lets the collector rest when all else is full.
	garbageShare = 1.0 / 20
	// At the default, an answer gets answerBytes, and the matcher this part of its full size.
	answerBytes, matcherPart = 8 * mebibyte, 9.0 / 32
	// leastShare of what the bound needs is the least that the summaries are of use in.
	leastShare = 0.15
)

// DefaultLimit is DefaultMemory, unless the accuracy or further kinds or groupings need more to keep the bound.
func (c Config) DefaultLimit() float64 {
	// Nothing else raises it: the rest is at its defaults here.
	c.Probe.Sample, c.Probe.Budget, c.MetricsAddress, c.Loaded = 0, 0, "", 0
	lack := c.Monitor.NeededBytes() - c.within(DefaultMemory, 0).Monitor.Room.Summaries
	return DefaultMemory + mebibyte*math.Ceil(max(0, lack)/(1-garbageShare)/mebibyte)
}

// Within returns the configuration with a limit divided among its parts.
func (c Config) Within(limit float64) Config {
	c = c.within(limit, c.DefaultLimit()-DefaultMemory).spareAnswers()
	// The exported keys are "at most", and the lightest of them matter less than the bound, or than running at all.
	for c.MetricsAddress != "" && (!c.KeepsBound() && c.Metrics.GiveWay(metrics.DefaultKeys) || !c.CanRun() && c.Metrics.GiveWay(metrics.DefaultKeys/2)) {
		c = c.within(limit, c.DefaultLimit()-DefaultMemory).spareAnswers()
	}
	return c
}

// spareAnswers gives up to half of an answer's room, if that keeps the bound. On ordinary loads it is borrowed back.
func (c Config) spareAnswers() Config {
	needed, room := c.Monitor.NeededBytes(), &c.Monitor.Room
	if lack := needed - room.Summaries; lack > 0 && lack <= room.Answers/2 {
		room.Summaries, room.Answers = needed, room.Answers-lack
	}
	return c
}

// within gives the summaries what the other parts leave, which may be less than nothing. Of the limit, raised is for them alone.
func (c Config) within(limit, raised float64) Config {
	// Below the default the others shrink faster than the limit, since much of them cannot shrink at all.
	scale := max(limit-raised, DefaultMemory/4) / DefaultMemory
	scale *= min(scale, 1)
	c.Memory, c.Probe.Memory = limit, min(1, matcherPart*scale)
	others := outsideBytes + runtimeBytes + garbageShare*limit + float64(live.FeedBytes) + c.Loaded +
		c.Probe.KernelBytes() + c.Probe.MatcherBytes() + answerBytes*scale
	if c.MetricsAddress != "" {
		others += c.Metrics.MaxBytes()
	}
	c.Monitor.Room = summary.Room{Summaries: limit - others, Answers: answerBytes * scale}
	return c
}

// KeepsBound reports whether the summaries keep the bound for heavy keys on any load.
func (c Config) KeepsBound() bool { return c.Monitor.Room.Summaries >= c.Monitor.NeededBytes() }

// CanRun reports whether the summaries have room to be of use.
func (c Config) CanRun() bool { return c.Monitor.Room.Summaries >= leastShare*c.Monitor.NeededBytes() }

// LeastLimit returns the smallest limit, in whole mebibytes, at which a configuration is good enough.
func (c Config) LeastLimit(enough func(Config) bool) float64 {
	low, high := 0.0, math.Ceil(4*(c.DefaultLimit()+c.Loaded)/mebibyte)
	for middle := math.Ceil(high / 2); low < middle && middle < high; middle = math.Ceil(low + (high-low)/2) {
		if enough(c.Within(middle * mebibyte)) {
			high = middle
		} else {
			low = middle
		}
	}
	return high * mebibyte
}

// LiveHeap is for Config.Loaded.
func LiveHeap() float64 {
	runtime.GC()
	live := []runtimemetrics.Sample{{Name: "/gc/heap/live:bytes"}}
	runtimemetrics.Read(live)
	return float64(live[0].Value.Uint64())
}

// LimitHeap has the collector keep garbage within the limit too. A lower GOMEMLIMIT stands.
func (c Config) LimitHeap() (undo func()) {
	before := debug.SetMemoryLimit(-1)
	if c.Memory > 0 {
		// Where there is room, garbage also stays clear of the code that is seldom used, or the kernel would read that in again and again.
		spare := min(max(0, c.Memory-DefaultMemory/2)/8, outsideBytes)
		debug.SetMemoryLimit(min(before, int64(min(c.Memory-outsideBytes-spare-c.Probe.KernelBytes(), 1<<62))))
	}
	return func() { debug.SetMemoryLimit(before) }
}
