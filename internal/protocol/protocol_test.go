package protocol_test

import (
	"math/bits"
	"slices"
	"testing"

	"xdpquant/internal/capture/capturetest"
	"xdpquant/internal/capture/packet"
	"xdpquant/internal/event"
	"xdpquant/internal/flow"
	"xdpquant/internal/protocol"
	"xdpquant/internal/wiretest"
)

func nameOf(message *protocol.Message) string { return message.Protocol.Name + " " + message.Name }

func parse(payload []byte, captured int) (parsed event.Event) {
	key := wiretest.Key(flow.TCP, "192.0.2.1:40312", "192.0.2.9:443")
	frame := capturetest.Ethernet(0, wiretest.TCP(key, wiretest.Segment{Flags: wiretest.ACK, Payload: len(payload), Start: payload}))
	const headers = 54
	frame.Data = frame.Data[:headers+min(captured, len(payload))]
	packet.Parse(&frame, nil, &parsed)
	return parsed
}

func TestEachMessageIsRecognized(t *testing.T) {
	covered := map[string]bool{}
	for _, sample := range wiretest.Messages {
		got := ""
		if parsed := parse(sample.Payload, len(sample.Payload)); parsed.Framing == event.Message {
			got = nameOf(protocol.MessageAt(uint32(parsed.Units[0])))
		}
		if covered[got] = true; got != sample.Is {
			t.Errorf("%q is %q, want %q", sample.Payload, got, sample.Is)
		}
	}
	for place := uint32(0); protocol.MessageAt(place) != protocol.Unknown(); place++ {
		if name := nameOf(protocol.MessageAt(place)); !covered[name] {
			t.Errorf("wiretest.Messages has no %s", name)
		}
	}
}

// Each message is held to its specification, once for each sender.
func TestWhichMessagesAreDueAnAnswer(t *testing.T) {
	fromClient := map[protocol.Verdict][]string{
		protocol.Demands: {
			"GET", "PUT", "POST", "HEAD", "PATCH", "DELETE", "OPTIONS", "command", "protocol header", "Query", "request",
			"CONNECT", "SUBSCRIBE", "PINGREQ", "PUBREL", "PUBLISH at QoS 1", "PUBLISH at QoS 2",
		},
		protocol.Waits:      {"BL", "BR", "BZ", "WAIT", "XREAD", "reserve", "hello", "CHANGE_NOTIFY", "Fetch", "JoinGroup", "SyncGroup"},
		protocol.Optional:   {"getMore", "basic.publish", "Produce", "long PUBLISH"},
		protocol.Continues:  {"content"},
		protocol.MayConfirm: {"text", "binary", "long text", "long binary"},
		protocol.Ordinary:   {"encrypted", "method", "basic.deliver", "NotificationResponse", "5xx", "status", "SERVFAIL", "answer"},
	}
	noAnswers := []string{
		"101", "1xx", "heartbeat", "basic.deliver", "NotificationResponse", "PUBREL", "DISCONNECT", "PUBLISH at QoS 0", "PUBLISH at QoS 1",
		"PUBLISH at QoS 2", "close or ping", "masked close or ping", "pong", "masked pong",
	}
	for place := uint32(0); protocol.MessageAt(place) != protocol.Unknown(); place++ {
		message, want := protocol.MessageAt(place), protocol.Notice
		for verdict, names := range fromClient {
			if slices.Contains(names, message.Name) {
				want = verdict
			}
		}
		if message.Client != want || message.Server != protocol.Ordinary != slices.Contains(noAnswers, message.Name) {
			t.Errorf("%s has the verdicts %d and %d", nameOf(message), message.Client, message.Server)
		}
	}
}

func TestACaptureThatCutsASignatureIsMarked(t *testing.T) {
	for _, sample := range wiretest.Messages {
		whole := parse(sample.Payload, len(sample.Payload))
		for captured := 0; captured < min(len(sample.Payload), protocol.PeekSize+1) && whole.Framing == event.Message; captured++ {
			_, length := protocol.Recognize(sample.Payload, len(sample.Payload))
			cut := parse(sample.Payload, captured)
			if isSame := cut.Framing == event.Message && cut.Units[0] == whole.Units[0]; !isSame && !cut.Is(event.Cut) && length == len(sample.Payload) {
				t.Errorf("%d bytes of %s are misread, with no mark", captured, sample.Is)
			}
		}
	}
}

func TestTheKernelTriesEveryCandidate(t *testing.T) {
	index := &protocol.Signatures.Index
	for first := range index[0] {
		for second := range index[1] {
			for word := range index[0][first] {
				if count := bits.OnesCount64(index[0][first][word] & index[1][second][word]); count > protocol.MaxCandidates {
					t.Fatalf("%d signatures allow the bytes %#x and %#x", count, first, second)
				}
			}
		}
	}
}

func TestAWellKnownPortNamesAProtocolUnderTLS(t *testing.T) {
	if protocol.OnTLSPort(443) != nil || protocol.OnTLSPort(0) != nil {
		t.Error("a port that carries anything names a protocol")
	}
	amqp := protocol.OnTLSPort(5671)
	for size, want := range map[int]bool{0: false, 8: true, 20: false, 21: true, 63: true, 84: false} {
		if amqp.IsNoticeOfSize(size, false) != want {
			t.Errorf("%d bytes of an AMQP client are a notice: want %t", size, want)
		}
	}
	// An unbind grows with its id, and the shortest bind has 14 bytes.
	if ldap := protocol.OnTLSPort(636); !ldap.IsNoticeOfSize(8, false) || ldap.IsNoticeOfSize(14, false) {
		t.Error("LDAP's unbind is not told from its bind")
	}
	if amqp.IsNoticeOfSize(21, true) {
		t.Error("a server's confirm is taken for no answer")
	}
}
