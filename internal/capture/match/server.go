package match

import (
	"xdpquant/internal/capture/packet"
	"xdpquant/internal/flow"
)

// servers tells which end is the server: the one that a handshake showed, else
// the one on a listed port, else the one on the lower port.
type servers struct {
	seed uint64
	// learned holds only the endpoints that the port rules would get wrong.
	learned [1 << 14]uint32
	ports   [1 << 16]struct{ listed, learned bool }
}

func (s *servers) entry(endpoint uint64) (slot *uint32, tag uint32) {
	hash := scramble(endpoint^s.seed) * hashMultiplier
	return &s.learned[hash>>50], uint32(hash>>18) | 1
}

func (s *servers) isLearned(endpoint uint64) bool {
	slot, tag := s.entry(endpoint)
	return *slot == tag
}

func (s *servers) isSender(p *packet.Packet, ends conversation) bool {
	if p.Key.Proto != flow.TCP {
		return p.Flags == packet.Reply
	}
	if learned := s.isLearned(ends.src); learned != s.isLearned(ends.dst) {
		return learned
	}
	src, dst := p.Key.SrcPort, p.Key.DstPort
	if listed := s.ports[src].listed; listed != s.ports[dst].listed {
		return listed
	}
	if src != dst {
		return src < dst
	}
	return ends.src < ends.dst
}

func (s *servers) senderIsClient(p *packet.Packet, ends conversation) bool {
	port := s.ports[p.Key.DstPort]
	return (p.Key.SrcPort >= p.Key.DstPort || port.listed || port.learned) && !s.isSender(p, ends)
}

func (s *servers) learn(synACK *packet.Packet, ends conversation) {
	if s.isSender(synACK, ends) {
		return
	}
	if slot, tag := s.entry(ends.dst); *slot == tag {
		*slot = 0
	}
	slot, tag := s.entry(ends.src)
	*slot = tag
	s.ports[synACK.Key.SrcPort].learned = true
}
