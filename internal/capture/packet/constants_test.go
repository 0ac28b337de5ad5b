package packet

import (
	"testing"

	"xdpquant/internal/bpftest"
)

func TestConstantsAreThoseOfTheKernel(t *testing.T) {
	bpftest.WantEqual(t, map[string]uint64{
		"MAX_PARSE_STEPS": maxSteps, "MAX_HEADER_OFFSET": maxHeaderOffset, "MAX_PEEKS": maxPeeks, "MAX_PEEK_OFFSET": maxPeekOffset,
		"TLS_HEADER_SIZE": tlsHeaderSize, "TLS_LONGEST_RECORD": tlsLongestRecord, "HTTP2_HEADER_SIZE": http2HeaderSize, "HTTP2_PREFACE_SIZE": http2PrefaceSize,
		"HTTP2_RESET": http2Reset, "HTTP2_CONTINUATION": http2Continuation, "OPTION_SACK": optionSACK, "OPTION_TIMESTAMPS": optionTimestamps,
		"PORT_DNS": portDNS, "PORT_GTP": portGTP, "PORT_VXLAN": portVXLAN, "PORT_GENEVE": portGeneve, "PORT_LINUX_VXLAN": portLinuxVXLAN,
	})
}
