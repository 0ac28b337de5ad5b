package capture

import (
	"cmp"
	"container/heap"
	"slices"
)

const (
	// maxOpen files stay open. If more overlap, the others are opened again for each share of sharedAhead.
	maxOpen     = 32
	sharedAhead = 1 << 17
	leastAhead  = 16
)

// merger reads pieces as one capture. It opens each only when its time has come.
type merger struct {
	parser parser
	gaps   gapFinder
	// failed is the piece whose error ended the reading.
	failed *piece

	waiting   []*piece // by start
	active    byHead
	open      int
	freeLanes []uint32
}

// survey comes first. The order of the pieces does not matter.
func (m *merger) survey(pieces []*piece) {
	for _, p := range pieces {
		if p.survey() {
			m.waiting = append(m.waiting, p)
		} else if p.hasFailed() {
			m.failed = p
			return
		}
	}
	// tcpdump -C counts without padding, so a shorter name is an earlier one.
	slices.SortFunc(m.waiting, func(a, b *piece) int {
		return cmp.Or(cmp.Compare(a.start, b.start), cmp.Compare(len(a.name), len(b.name)), cmp.Compare(a.name, b.name))
	})
	for rank, p := range m.waiting {
		p.rank = rank
	}
}

// run passes on each packet until pass returns false.
func (m *merger) run(pass func(*parsed) bool) {
	defer func() {
		for _, p := range m.active {
			p.suspend()
		}
	}()
	for m.failed == nil && len(m.active)+len(m.waiting) > 0 {
		if len(m.waiting) > 0 && (len(m.active) == 0 || m.waiting[0].start < m.active[0].head().Time) {
			if !m.activate() {
				continue
			}
			m.gaps.atStart(m.active[0], len(m.active) == 1)
		}
		p := m.active[0]
		if m.gaps.atPacket(p, p.head().Time); !pass(p.head()) {
			return
		}
		if p.position++; p.position == len(p.ahead) && !m.refill(p) {
			heap.Pop(&m.active)
			m.freeLanes = append(m.freeLanes, p.lane)
			m.gaps.atEnd(p)
		} else if len(m.active) > 1 {
			heap.Fix(&m.active, 0)
		}
	}
}

// activate puts the next piece at the top of the heap, unless it has lost its packets since the survey.
func (m *merger) activate() bool {
	p := m.waiting[0]
	m.waiting, p.lane = m.waiting[1:], uint32(len(m.active))
	if last := len(m.freeLanes) - 1; last >= 0 {
		p.lane, m.freeLanes = m.freeLanes[last], m.freeLanes[:last]
	}
	if !m.refill(p) {
		return false
	}
	heap.Push(&m.active, p)
	return true
}

// refill reports whether the piece has more packets.
func (m *merger) refill(p *piece) bool {
	count, staysOpen := 1, p.isPipe || p.reader != nil
	if !staysOpen && m.open < maxOpen && p.err == nil {
		m.open, staysOpen = m.open+1, true
	} else if !staysOpen {
		count = max(sharedAhead/(len(m.active)+len(m.waiting)+1), leastAhead)
	}
	for p.ahead, p.position = p.ahead[:0], 0; len(p.ahead) < count; {
		frame := p.next()
		if frame == nil {
			break
		}
		p.ahead = slices.Grow(p.ahead, 1)[:len(p.ahead)+1]
		taken := &p.ahead[len(p.ahead)-1]
		m.parser.parse(frame, taken)
		taken.amongInterfaces = p.reader.Interfaces() > 1
		// Files that overlap are of different interfaces.
		taken.Point ^= uint32(uint64(p.lane) * hashMultiplier >> 32)
	}
	if staysOpen && p.err == nil {
		return true
	}
	if p.suspend(); staysOpen && !p.isPipe {
		m.open--
	}
	if len(p.ahead) > 0 {
		return true
	}
	if p.ahead = nil; p.hasFailed() {
		m.failed = p
	}
	return false
}

// byHead is a heap by the time of each piece's next packet.
type byHead []*piece

func (h byHead) Len() int      { return len(h) }
func (h byHead) Swap(i, j int) { h[i], h[j] = h[j], h[i] }
func (h *byHead) Push(p any)   { *h = append(*h, p.(*piece)) }

func (h *byHead) Pop() any {
	*h = (*h)[:len(*h)-1]
	return nil
}

func (h byHead) Less(i, j int) bool {
	a, b := h[i].head().Time, h[j].head().Time
	return a < b || a == b && h[i].rank < h[j].rank
}
