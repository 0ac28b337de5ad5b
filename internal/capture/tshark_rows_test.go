package capture

import (
	"fmt"
	"os/exec"
	"strconv"
	"strings"
	"testing"
	"time"
)

// row is one frame as tshark reads it. In a tunnel its fields are the innermost.
type row struct {
	index     int
	time      time.Duration
	protocols string
	// from and to name the ends, within tshark's TCP stream.
	from, to          string
	seq, ack, payload uint32
	flags             uint32
	sackEdges         [2][]string
	// number is that of an echo or a DNS message.
	number string
	// fragment is set on the first and on the last frame of a fragmented datagram.
	fragment bool
	// value is tshark's latency, since the frame at index start; that is -1 without one.
	value time.Duration
	start int
}

var tsharkFields = strings.Fields(`frame.time_epoch frame.protocols ip.src ip.dst ipv6.src ipv6.dst
	tcp.stream tcp.srcport tcp.dstport tcp.seq_raw tcp.ack_raw tcp.len tcp.flags tcp.options.sack_le tcp.options.sack_re
	ip.fragment ipv6.fragment udp.srcport udp.dstport dns.id icmp.ident icmp.seq icmpv6.echo.identifier icmpv6.echo.sequence_number
	tcp.analysis.ack_rtt tcp.analysis.acks_frame icmp.resptime icmp.resp_to icmpv6.resptime icmpv6.resp_to dns.time dns.response_to`)

func tsharkRows(t *testing.T, path string) (rows []*row) {
	arguments := []string{"-n", "-r", path, "-T", "fields", "-o", "tcp.relative_sequence_numbers:FALSE", "-o", "tcp.desegment_tcp_streams:FALSE"}
	for _, field := range tsharkFields {
		arguments = append(arguments, "-e", field)
	}
	output, err := exec.CommandContext(t.Context(), "tshark", arguments...).Output()
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(output)) {
		fields := make(cells, len(tsharkFields))
		for i, cell := range strings.Split(strings.TrimSuffix(line, "\n"), "\t") {
			fields[tsharkFields[i]] = cell
		}
		r := fields.row(len(rows))
		rows = append(rows, r)
		// tshark reads a datagram at its last fragment; its headers were in the first.
		if frames := fields["ip.fragment"] + fields["ipv6.fragment"]; frames != "" {
			first := rows[number(strings.Split(frames, ",")[0])-1]
			first.from, first.to, first.number, first.fragment, r.fragment = r.from, r.to, r.number, true, true
		}
	}
	return rows
}

type cells map[string]string

func (c cells) last(names ...string) (joined string) {
	for _, name := range names {
		joined += c[name][strings.LastIndex(c[name], ",")+1:] + " "
	}
	return strings.TrimSpace(joined)
}

// number is 0 for a field that the frame lacks.
func number(text string) uint32 {
	value, _ := strconv.ParseUint(text, 0, 32)
	return uint32(value)
}

func (c cells) duration(name, unit string) time.Duration {
	value, _ := time.ParseDuration(c.last(name) + unit) // A wrong one fails the comparison.
	return value
}

// time wraps, as some captures have timings beyond 64 bits of nanoseconds.
func (c cells) time() time.Duration {
	var seconds, nanoseconds int64
	_, _ = fmt.Sscanf(c["frame.time_epoch"], "%d.%d", &seconds, &nanoseconds) // A wrong one fails the comparison.
	return time.Duration(seconds*1e9 + nanoseconds)
}

func (c cells) row(index int) *row {
	r := &row{
		index: index, time: c.time(), protocols: c["frame.protocols"] + ":", start: -1,
		from: c.last("tcp.stream", "ip.src", "ipv6.src", "tcp.srcport"), to: c.last("tcp.stream", "ip.dst", "ipv6.dst", "tcp.dstport"),
		seq: number(c.last("tcp.seq_raw")), ack: number(c.last("tcp.ack_raw")), payload: number(c.last("tcp.len")), flags: number(c.last("tcp.flags")),
		sackEdges: [2][]string{strings.Split(c["tcp.options.sack_le"], ","), strings.Split(c["tcp.options.sack_re"], ",")},
		number:    c.last("dns.id", "icmp.ident", "icmp.seq", "icmpv6.echo.identifier", "icmpv6.echo.sequence_number"),
	}
	measures := [][3]string{{"tcp.analysis.ack_rtt", "s", "tcp.analysis.acks_frame"}}
	if c["tcp.stream"] == "" {
		measures = [][3]string{{"icmp.resptime", "ms", "icmp.resp_to"}, {"icmpv6.resptime", "ms", "icmpv6.resp_to"}, {"dns.time", "s", "dns.response_to"}}
	}
	if c["dns.id"] != "" && c["tcp.stream"] == "" {
		r.from, r.to = r.from+" "+c.last("udp.srcport"), r.to+" "+c.last("udp.dstport")
	}
	for _, measure := range measures {
		if c[measure[2]] != "" { // tshark leaves out an ack_rtt of zero, but not its frame.
			r.value, r.start = c.duration(measure[0], measure[1]), int(number(c.last(measure[2])))-1
		}
	}
	return r
}

func (r *row) has(protocol string) bool { return strings.Contains(r.protocols, ":"+protocol+":") }

// isQuote is an ICMP error, whose TCP or UDP fields are those of another packet.
func (r *row) isQuote() bool {
	return strings.Contains(r.protocols, ":icmp:ip") || strings.Contains(r.protocols, ":icmpv6:ipv6")
}
