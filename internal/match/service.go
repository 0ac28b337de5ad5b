package match

import (
	"math/bits"
	"time"
)

const (
	serviceWays = 4
	peerBits    = 14
)

// service is what a server's end has shown, over all of its connections.
type service struct {
	end      uint64
	lastUsed int64
	// slowest is its longest answer so far, and handshake its latest TLS hello's.
	slowest, handshake int64
	answers            uint8
	// confirmed: more than the port rule says that it is a server.
	confirmed bool
	// spokenTo and heard tell a path on which only one direction is seen.
	spokenTo, heard bool
	// takesStreams: a client has gone on sending with no answer.
	takesStreams bool
	// takesUploads: a request has had a full-sized segment, outside a handshake.
	takesUploads bool
	// failsNewcomers: the first request of a new connection got no answer.
	failsNewcomers bool
	// acknowledgedAt is when a segment toward the server, and one toward a client, was last seen to arrive.
	acknowledgedAt [2]coarseTime
	pulse          pulse
	census         census
	protocolHabits
	waitHabits
	tlsHabits
	http2Habits
}

func (s *service) noteAnswer(latency int64) {
	s.heard, s.slowest, s.answers = true, max(s.slowest, latency), oneMore(s.answers)
}

// noteHello forgets a slow hello by an eighth with each that follows.
func (s *service) noteHello(latency int64) { s.handshake = max(latency, s.handshake*7/8, 1) }

// patience is how long a timing that is cut off must have run to count as unanswered.
func (s *service) patience() int64 {
	const enoughAnswers, least = 16, int64(50 * time.Millisecond)
	if s.answers < enoughAnswers {
		return longWait
	}
	return min(max(4*s.slowest, least), max(longWait, 2*s.slowest))
}

// services forgets the ends that have been unused longest.
type services struct {
	sets [1 << setBits][]*service
	// peers has a bit for each other end that an end was seen with.
	peers *[1 << peerBits]struct{ end, others uint64 }
}

func (t *services) find(end uint64) *service {
	for _, s := range t.sets[setOf(end*hashMultiplier)] {
		if s.end == end {
			return s
		}
	}
	return nil
}

func (t *services) use(end uint64, now int64) *service {
	found := t.find(end)
	if found == nil {
		set := &t.sets[setOf(end*hashMultiplier)]
		if len(*set) < serviceWays {
			found = new(service)
			*set = append(*set, found)
		} else {
			found = (*set)[0]
			for _, s := range *set {
				if s.lastUsed < found.lastUsed {
					found = s
				}
			}
		}
		*found = service{end: end}
	}
	found.lastUsed = now
	return found
}

func (t *services) notePeers(e ends) {
	if t.peers == nil {
		t.peers = new([1 << peerBits]struct{ end, others uint64 })
	}
	for _, e := range []ends{e, e.reverse()} {
		entry := &t.peers[e.src*hashMultiplier>>(64-peerBits)]
		if entry.end != e.src {
			entry.end, entry.others = e.src, 0
		}
		entry.others |= 1 << (scramble(e.dst) * hashMultiplier >> 58)
	}
}

func (t *services) countPeers(end uint64) int {
	if t.peers != nil {
		if entry := &t.peers[end*hashMultiplier>>(64-peerBits)]; entry.end == end {
			return bits.OnesCount64(entry.others)
		}
	}
	return 1
}
