package summary

import (
	"math"

	"xdpquant/internal/flow"
	"xdpquant/internal/query"
	"xdpquant/internal/squad"
	"xdpquant/internal/summary/outcomes"
)

// Room is the memory of a live monitor, in bytes. With the zero Room, a monitor has the
// paper's summaries, whose size follows from the accuracy alone.
type Room struct {
	Summaries float64
	// Answers is for one answer at a time. It may also borrow from what the summaries leave unused.
	Answers float64
}

// KeyCodec writes the keys of flows, in memory and in snapshots.
var KeyCodec = &squad.Codec[flow.Key]{Size: flow.KeyBytes, Append: flow.AppendKey, Parse: flow.ParseKey}

const (
	// bytesPerBatched keeps the copying of a full digest to so many bytes for each record that is merged into it.
	bytesPerBatched       = 128
	leastBatch, mostBatch = 1 << 10, 1 << 16
	// Each view's batch is shorter than the one before, by about one part in so many.
	staggering = 48
	// The reader, a query and a closing slice may each be merging into a copy of a digest, and have a batch to sort.
	mergeCopies = 4
	// An open slice gets no more than so many times what it needs, as its merges would only slow down.
	mostOpenFactor = 2
)

// layout divides a Room.
type layout struct {
	batch int
	// By view: the room of the open slice, and what a closed one is sure of.
	open, closed []outcomes.Sizes
	// fixed is all but the closed slices, and slice is for each of those.
	fixed, slice float64
}

// scaledLayout has so many times the room that keeps the bound on any load.
func (c Config) scaledLayout(factor float64) (l layout) {
	var largest float64
	for _, kind := range c.Kinds {
		for _, by := range c.Groupings {
			open, closed := outcomes.NeededBytes(c.Summary, by.UsedBytes(), kind == flow.Connect)
			open, closed = open.Times(factor), closed.Times(factor)
			l.open, l.closed = append(l.open, open), append(l.closed, closed)
			l.fixed, l.slice, largest = l.fixed+open.Sum(), l.slice+closed.Sum(), max(largest, open[0])
		}
	}
	l.batch = int(min(max(largest/bytesPerBatched, leastBatch), mostBatch))
	l.fixed += float64(len(l.open))*outcomes.BufferBytes[flow.Key](l.batch) + mergeCopies*largest
	return l
}

// closedSlices is 1 without a window, for the copy that a snapshot takes.
func (c Config) closedSlices() float64 {
	if c.Window == 0 {
		return 1
	}
	return windowSlices - 1
}

// NeededBytes is the Room.Summaries in which a valid Config keeps the bound for heavy keys on any load.
func (c Config) NeededBytes() float64 {
	l := c.scaledLayout(1)
	return min(l.fixed+c.closedSlices()*l.slice, math.MaxFloat64)
}

func (c Config) layout() layout {
	factor := min(c.Room.Summaries/c.NeededBytes(), mostOpenFactor)
	l := c.scaledLayout(factor)
	l.slice = (c.Room.Summaries - l.fixed) / c.closedSlices()
	// What a digest is sure of does not grow with the room, so that the order of giving way decides the rest.
	l.closed = c.scaledLayout(min(1, l.slice/c.scaledLayout(1).slice)).closed
	return l
}

// The order in which digests give way.
const (
	flowsGiveWay = iota
	servicesGiveWay
	failuresGiveWay
	turnsToGiveWay
)

func turnOf(by flow.Grouping, part int) int {
	switch {
	case part > 0:
		return failuresGiveWay
	case by == flow.ByService:
		return servicesGiveWay
	}
	return flowsGiveWay
}

// fitSlice brings the closed digests of all views within the room of a slice. What is too much is taken from each in its turn.
func (m *Monitor) fitSlice(digests []outcomes.Digest[flow.Key]) {
	rooms, excess := make([]outcomes.Sizes, len(digests)), -m.layout.slice
	var spare [turnsToGiveWay]float64
	for i := range digests {
		rooms[i] = digests[i].Sizes()
		for part, size := range rooms[i] {
			excess += size
			spare[turnOf(m.views[i].grouper.By, part)] += max(0, size-m.layout.closed[i][part])
		}
	}
	var taken [turnsToGiveWay]float64 // as a share of what is spare
	for turn := 0; turn < turnsToGiveWay && excess > 0; turn++ {
		taken[turn], excess = min(1, excess/spare[turn]), excess-spare[turn]
	}
	for i := range digests {
		for part, size := range rooms[i] {
			rooms[i][part] -= taken[turnOf(m.views[i].grouper.By, part)] * max(0, size-m.layout.closed[i][part])
		}
		digests[i] = digests[i].Fit(m.config.Summary, rooms[i])
	}
}

// mostRows is how many rows of a query fit in memory, or 0 if there is no limit.
func (m *Monitor) mostRows(question query.Query) int {
	room := m.config.Room
	if !m.isPacked() {
		return 0
	}
	// The summaries may grow while the answer is under way.
	unused := max(0, room.Summaries-m.layout.fixed-float64(m.closedBytes())-2*m.layout.slice)
	return int(max(1, (room.Answers+unused)/question.RowBytes()))
}
