package matrix

import (
	"bufio"
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"net"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"xdpquant/internal/lab"
	"xdpquant/internal/lab/labtest"
	"xdpquant/internal/query"
)

// A request is written in two parts, so that a resend can join them, and either can come late.
func twoPartClient(r *run) {
	r.clients, r.requests = 100, 200
	r.eachClient(func(client int) error {
		conn, err := r.dial()
		if err != nil {
			return err
		}
		defer conn.Close()
		answers, bodies := bufio.NewReader(conn), [][]byte{make([]byte, 200), make([]byte, 2000)}
		return r.eachRequest(client, 0, func(work time.Duration) error {
			return r.time(func() error {
				fmt.Fprint(conn, work, " ")
				fmt.Fprintf(conn, "%s\n", bodies[client%2])
				_, err := answers.ReadString('\n')
				return err
			})
		})
	})
}

func lineServer(r *run) {
	go accept(r.listen(r.address()), func(conn net.Conn) {
		for lines := bufio.NewScanner(conn); lines.Scan(); {
			asked, _, _ := bytes.Cut(lines.Bytes(), []byte(" "))
			work, _ := time.ParseDuration(string(asked))
			time.Sleep(work)
			fmt.Fprintln(conn, "done")
		}
	})
}

// Several instances at each end pool their draws, so that a bias of 8% stands out from chance.
func TestLoss(t *testing.T) {
	const sample, instances, segmentLoss = 0.0625, 4, 0.042 // a request has 2.5 segments
	chosen := choose(t, []pairing{{"loss/go-go/two-parts", lineServer, twoPartClient, 0, ""}}, 0)
	s, random := newStage(t, labtest.Direct(t)), rand.New(rand.NewPCG(1, 2))
	r, lost := s.open(chosen)[0], new(atomic.Int64)
	s.ClientWire.Set(lab.Conditions{Delay: roundTrip / 2, Drop: func(p lab.Packet) bool {
		drops := p.Forward && p.TCP != nil && len(p.Payload) > 0 && random.Float64() < segmentLoss
		if drops {
			lost.Add(1)
		}
		return drops
	}})
	observers := s.attach(append([]mode{{"tc", 1}, {"xdp", sample}}, slices.Repeat([]mode{{"tc", sample}}, instances-1)...)...)
	askAll([]*run{r}, 1)
	timed := float64(len(r.timings))
	if share := float64(lost.Load()) / timed; share < 0.09 {
		t.Errorf("only %.3f losses a request", share)
	}
	for atOneEnd := range slices.Chunk(detach(t, observers), 1+instances) {
		v, pooled := verdict{run: r}, 0.0
		unsampled, _ := atOneEnd[0].row(r.key())
		for _, o := range atOneEnd {
			row, found := o.row(r.key())
			if !found {
				t.Fatalf("%v has no row", o)
			}
			// To the server, a second part that comes late looks like a second request, and the tiny first one like a confirmation.
			if excused := o.ns == s.Server && slices.Equal(row.Marks.Doubts(), query.Marks{query.Overlapped}) && !slices.Contains(row.Marks, query.Push); *row.Unanswered > 0 || len(row.Marks) > 0 && !excused {
				v.miss(o, "%g unanswered, %g overlapped, and the marks %q", *row.Unanswered, *row.Overlapped, row.Marks)
			}
			if o.sample == 1 {
				continue
			}
			pooled += row.Count / instances
			for i, q := range row.Quantiles {
				if want := unsampled.Quantiles[i].Value; q.Low != nil && *q.Low > want+betweenHooks || q.High != nil && *q.High < want-betweenHooks {
					v.miss(o, "the interval of p%g lacks the unsampled %v", 100*q.Q, time.Duration(want))
				}
			}
		}
		fmt.Printf("%s at the %s: %.0f requests, %d segments lost; count %.0f at p = 1, and %.0f at p = 1/16\n",
			t.Name(), atOneEnd[0].name, timed, lost.Load(), unsampled.Count, pooled)
		if noise := 4 * math.Sqrt(timed*(1-sample)/sample/instances); math.Abs(pooled-unsampled.Count) > noise || math.Abs(unsampled.Count/timed-1) > countBound {
			v.miss(atOneEnd[0], "the counts differ; chance allows for %.0f", noise)
		}
		for _, miss := range v.misses {
			t.Error(miss)
		}
	}
}
