package e2e

import (
	"fmt"
	"net"
	"sync/atomic"
	"testing"
	"time"

	"xdpquant/internal/lab"
)

func TestQuietServicesKeepTheirSamplesBesideAnUpload(t *testing.T) {
	needSpeed(t, "saturates a link")
	const services, requests, budget, slow = 20, 150, 4000, 30 * ms
	h := newHosts(t).cable(t)
	network := &lab.Network{Client: h.client, Server: h.server}
	ends := []place{{atClient, h.client, []string{edge}, 0, 0}, {atServer, h.server, []string{edge}, 0, 0}}
	observers := observe(t, []mode{{hook: "tc"}}, ends, "--budget", fmt.Sprint(budget))
	sink := newSink(t, network, 5201)
	uploader := sink.open(1, net.Dialer{})[0]

	var all crowd
	var quiet []*service
	var uploading, looked atomic.Bool
	for i := range services {
		quiet = append(quiet, newService(t, network, 8001+i))
		c := quiet[i].open(1, net.Dialer{})[0]
		// A service that turns slow just during the burst is what a thinned one would hide.
		all.add(1, 0, func(int) (err error) {
			for request := 0; request < requests && err == nil; request++ {
				think := ms
				if uploading.Load() && request%2 == 0 {
					think = slow
				}
				err = c.askAndIdle(1, think, 15*ms)
			}
			return err
		})
	}
	lowest := map[string]float64{}
	all.add(1, 0, func(int) (err error) {
		time.Sleep(500 * ms)
		uploading.Store(true)
		defer uploading.Store(false)
		// p rises again after the upload, which must therefore wait for a slow status.
		for end, data := time.Now().Add(2*time.Second), make([]byte, 8<<10); (time.Now().Before(end) || !looked.Load()) && err == nil; {
			_, err = uploader.Write(data)
		}
		return err
	})
	start := time.Now()
	time.Sleep(1500 * ms)
	for _, o := range observers {
		lowest[o.name] = o.sh.status().Sample["response"]
	}
	looked.Store(true)
	all.wait(t)
	elapsed := time.Since(start)

	judge(t, observers, func(t *testing.T, v view) {
		status := v.sh.status()
		t.Logf("p was %g; %+v", lowest[v.name], status.Counters)
		if lowest[v.name] > 0.5 {
			t.Fatalf("p stayed at %g, so this shows nothing", lowest[v.name])
		}
		// The reader sleeps through the first moments of a burst.
		if most := budget*elapsed.Seconds() + 2*8192; float64(status.Counters.Stamps) > most {
			t.Errorf("%d timings in %v, with a budget of %d a second", status.Counters.Stamps, elapsed, budget)
		}
		v.sample = 0.98
		for _, s := range quiet {
			if got := v.service(t, "response", s.key()).wantTimings(s.timings, 0.5, 0.99); float64(got.Samples) < v.sample*requests {
				t.Errorf("%s: %d of %d were drawn", got.what, got.Samples, requests)
			}
		}
	})
}
