package matrix

import (
	"fmt"
	"io"
	"net"
	"slices"
	"strings"
	"time"

	"xdpquant/internal/lab"
)

const dnsPort = 53

// resolve answers with no records, after as long as the name's first label says.
func resolve(query []byte) []byte {
	const headerSize, flagsAt, isReply = 12, 2, 0x80
	work, _ := time.ParseDuration(string(query[headerSize+1:][:query[headerSize]]))
	time.Sleep(work)
	query[flagsAt] |= isReply
	return query
}

func dnsmasq(r *run) { forwardTo(r, resolve) }

// forwardTo runs dnsmasq before a resolver on the loopback device.
func forwardTo(r *run, resolve func([]byte) []byte) {
	upstream := fmt.Sprint("127.0.0.1:", r.port)
	go accept(r.listen(upstream), func(conn net.Conn) {
		for length := make([]byte, 2); ; {
			_, err := io.ReadFull(conn, length)
			query := make([]byte, int(length[0])<<8|int(length[1]))
			if _, queryErr := io.ReadFull(conn, query); err != nil || queryErr != nil {
				return
			}
			_, _ = conn.Write(slices.Concat(length, resolve(query)))
		}
	})
	r.serveDatagrams(upstream, resolve)
	if r.traits&overUDP != 0 {
		r.port = dnsPort
	}
	r.daemon(r.command("dnsmasq", "--keep-in-foreground", "--conf-file=/dev/null", "--pid-file=", "--no-resolv", "--no-hosts", "--log-facility=-",
		"--bind-interfaces", "--listen-address", lab.ServerIP, "--port", fmt.Sprint(r.port), "--server", strings.Replace(upstream, ":", "#", 1)))
}

func dig(options ...string) func(*run) {
	return func(r *run) {
		r.eachClient(func(client int) error {
			args := append([]string{"-oL", "dig", "-r", "-u", "@" + lab.ServerIP, "-p", fmt.Sprint(r.port)}, options...)
			for n := range r.requests {
				args = append(args, fmt.Sprintf("%v.%d.%d.example", work(client, n, usualWork), client, n))
			}
			return r.readLines(r.command("stdbuf", args...), func(line string) {
				var micros time.Duration
				if _, err := fmt.Sscanf(line, ";; Query time: %d usec", &micros); err == nil {
					r.record(time.Now().Add(-micros*time.Microsecond), micros*time.Microsecond)
				}
			})
		})
	}
}
