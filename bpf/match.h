// SPDX-License-Identifier: MIT OR GPL-2.0-only
// Which matchers a packet goes to.
#pragma once

#include "match_ack.h"
#include "match_numbered.h"
#include "match_segment.h"

// False only if match would do nothing with this routine TCP packet. A kind that
// is switched off samples nothing and has nothing pending, so it needs no test.
static __always_inline bool routine_matters(const struct packet *packet)
{
	return (packet->side & LEAVES && segment_matters(packet)) ||
	       (packet->side & ARRIVES && ack_matters(packet));
}

static __always_inline void match_tcp(struct packet *packet)
{
	if (is_syn_ack(packet))
		learn_server(packet);
	if (config.enabled[KIND_RTT]) {
		if (packet->side & ARRIVES && ack_matters(packet))
			receive_ack(packet);
		if (packet->side & LEAVES && segment_matters(packet))
			send_segment(packet);
	}
}

static __always_inline void match_echo(struct packet *packet)
{
	if (!config.enabled[KIND_RTT])
		return;
	if (packet->flags == ECHO_REQUEST && packet->side & LEAVES)
		start_numbered(packet, KIND_RTT);
	if (packet->flags == ECHO_REPLY && packet->side & ARRIVES)
		stop_numbered(packet, KIND_RTT);
}

__stage int match(struct packet *packet)
{
	if (!packet)
		return 0;
	if (packet->proto == PROTO_TCP)
		match_tcp(packet);
	else
		match_echo(packet);
	return 0;
}
