package metrics

import (
	"fmt"
	"net"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"golang.org/x/net/netutil"

	"xdpquant/internal/flow"
)

const (
	requestTimeout = 5 * time.Second
	collectTimeout = 8 * time.Second
	replyTimeout   = 10 * time.Second
	maxHeaderBytes = 16 << 10
	maxScrapes     = 4
	maxConnections = 64
)

// Exporter is the metrics listener, and the histograms behind it. A nil
// Exporter stands for metrics that are off: Add, Failed and Close do nothing.
type Exporter struct {
	histograms *histograms
	listener   net.Listener
	http       *http.Server
	failed     chan error
}

// Listen takes a TCP address. Clients wait there until Serve.
func Listen(address string, config Config) (*Exporter, error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("%w: give --metrics a free port, on an address of this host", err)
	}
	server := &http.Server{ReadTimeout: requestTimeout, WriteTimeout: replyTimeout, MaxHeaderBytes: maxHeaderBytes}
	server.SetKeepAlivesEnabled(false) // or idle clients could hold every connection
	return &Exporter{
		histograms: newHistograms(config, time.Now), listener: netutil.LimitListener(listener, maxConnections),
		http: server, failed: make(chan error, 1),
	}, nil
}

// URL is where the metrics are, with the port that was really taken.
func (e *Exporter) URL() string { return "http://" + e.listener.Addr().String() + "/metrics" }

// Add counts a batch of records, and does not keep the slice.
func (e *Exporter) Add(records []flow.Record) {
	if e != nil {
		e.histograms.add(records)
	}
}

// Serve answers scrapes in the background until Close.
func (e *Exporter) Serve(instance Instance) {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collector{e.histograms.config, instance, e.histograms},
		collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	routes := http.NewServeMux()
	routes.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: maxScrapes}))
	e.http.Handler = routes
	go func() { e.failed <- fmt.Errorf("serve the metrics: %w", e.http.Serve(e.listener)) }()
}

// Failed yields an error if the listener stops before Close.
func (e *Exporter) Failed() <-chan error {
	if e == nil {
		return nil
	}
	return e.failed
}

// Close frees the port, and cuts off the scrapes under way. It can be repeated.
func (e *Exporter) Close() {
	if e != nil {
		// The server knows the listener only once it runs, so one may find it closed.
		_, _ = e.http.Close(), e.listener.Close()
	}
}
