package event

import (
	"testing"

	"xdpquant/internal/bpftest"
	"xdpquant/internal/flow"
)

func TestConstantsAreThoseOfTheKernel(t *testing.T) {
	bpftest.WantEqual(t, map[string]uint64{
		"TCP_FIN": FIN, "TCP_SYN": SYN, "TCP_RST": RST, "TCP_PSH": PSH, "TCP_ACK": ACK, "NUMBERED_REQUEST": Request, "NUMBERED_REPLY": Reply,
		"FULL_SIZED_PAYLOAD": FullSized, "CERTAIN": Certain, "MAX_UNITS": MaxUnits, "MAX_SACK_BLOCKS": uint64(len(Event{}.SACK)),
		"SENDER_ACCEPTED": uint64(SenderAccepted), "RECEIVER_ACCEPTED": uint64(ReceiverAccepted), "YOUNG": uint64(Young),
		"SERVER_SILENT": uint64(ServerSilent), "LONG": uint64(Long), "QUOTED": uint64(Quoted), "IN_IPV6": uint64(InIPv6),
		"STUDIED": uint64(Studied), "STUDIED_ONE_IN": StudiedOneIn,
		"ARRIVES": uint64(Arrives), "LEAVES": uint64(Leaves), "EVENT_ZERO_WINDOW": uint64(ZeroWindow), "EVENT_TIMESTAMPS": uint64(HasTimestamps),
		"EVENT_SACK": uint64(HasSACK), "EVENT_WHOLE": uint64(Whole), "EVENT_ENDS_FULL": uint64(EndsFull),
		"ENTRY_CONTINUED": uint64(Continued), "ENTRY_LOST": uint64(Lost), "ENTRY_ASKS": uint64(Asks), "ENTRY_ASKED": uint64(Asked), "ENTRY_STREAMS": uint64(Streams),
		"ENTRY_FOLLOWED": uint64(Followed), "ENTRY_ACKED_EARLY": uint64(AckedEarly), "ENTRY_ANSWERED_EARLY": uint64(AnsweredEarly),
		"FRAMING_PLAIN": uint64(Plain), "FRAMING_MESSAGE": uint64(Message), "FRAMING_HTTP2": uint64(HTTP2), "FRAMING_TLS": uint64(TLS),
		"FRAMING_TLS_HANDSHAKE": uint64(TLSHandshake), "FRAMING_CLIENT_HELLO": uint64(ClientHello), "FRAMING_SERVER_HELLO": uint64(ServerHello),
		"UNIT_HEADERS": uint64(Headers), "UNIT_RESET": uint64(Reset), "UNIT_STREAM_SHIFT": StreamShift,
		"TLS_CHANGE_CIPHER": ChangeCipher, "TLS_HANDSHAKE": Handshake, "TLS_DATA": ApplicationData,
		"PROTO_ICMP": uint64(flow.ICMP), "PROTO_TCP": uint64(flow.TCP), "PROTO_UDP": uint64(flow.UDP),
	})
}
