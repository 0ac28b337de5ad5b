package match

import "xdpquant/internal/event"

// mostPerACK is more segments than GRO merges.
const mostPerACK = 64

// dropMissed ends the sender's round trips if it acknowledges data that a capture or a mirror lacks.
// Their ACKs may have been in those packets. Under sampling, most data is never seen.
func (r *roundTrips) dropMissed(p *packet, c *connection) {
	q, peer := &c.sides[p.sender()].segments, &c.sides[p.sender()^1]
	seesBothWays := p.Is(event.Arrives) && p.Limit == event.Certain && p.has(event.ACK) && peer.sent
	for seesBothWays && event.Before(peer.highestSent, p.Ack) && len(q.timings) > 0 && q.timings[0].awaitedSeq != p.Ack && q.timings[0].resends == 0 {
		r.Missed++
		r.drop(q, 0, &r.Counters.Expired)
	}
}

// dropLate ends the round trips whose own ACK a capture must lack: it has been filtered down
// to the packets with data, or one ACK stands for very many segments.
func (r *roundTrips) dropLate(ack *packet, q *queue) {
	if r.sawBareACK = r.sawBareACK || ack.isPureACK(); !r.seesAll {
		return
	}
	standsForMany := len(q.timings) > mostPerACK && !event.Before(ack.Ack, q.timings[mostPerACK].token)
	for (standsForMany || !r.sawBareACK) && len(q.timings) > 0 {
		if oldest := &q.timings[0]; r.now-oldest.time <= longestDelayedACK || oldest.resends > 0 || oldest.is(behindHole|sacked) {
			return
		}
		r.Missed++
		r.drop(q, 0, &r.Counters.Expired)
	}
}
