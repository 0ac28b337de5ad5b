package api

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/http"
	"sync"
	"time"

	"xdpquant/internal/flow"
	"xdpquant/internal/live"
	"xdpquant/internal/overview"
	"xdpquant/internal/query"
	"xdpquant/internal/snapshot"
)

const (
	requestTimeout = 5 * time.Second
	replyTimeout   = 30 * time.Second
	// closeGrace is how long replies under way may delay the exit.
	closeGrace     = 2 * time.Second
	maxHeaderBytes = 16 << 10
)

// Instance answers the questions that a server is asked.
type Instance interface {
	Top(context.Context, query.Query) (query.Result, error)
	Overview(context.Context, query.Query) (overview.Overview, error)
	Status(context.Context) (query.Status, error)
	Snapshot(context.Context) (snapshot.Snapshot, error)
	Subscribe(flow.Listing) (*live.Subscription, error)
}

// Server serves one instance.
type Server struct {
	instance Instance
	listener net.Listener
	http     *http.Server
	failed   chan error
	turn     turn

	detachAsked chan struct{}
	askDetach   func()
	// detached is closed by Close, after it has set detachErr.
	detached  chan struct{}
	detachErr error
}

// Serve answers requests in the background until Close.
func Serve(listener net.Listener, instance Instance) *Server {
	s := &Server{
		instance: instance, listener: listener, turn: turn{taken: make(chan struct{}, 1)},
		failed: make(chan error, 1), detachAsked: make(chan struct{}), detached: make(chan struct{}),
	}
	s.askDetach = sync.OnceFunc(func() { close(s.detachAsked) })
	routes := http.NewServeMux()
	routes.HandleFunc("GET "+topRoute, answer(&s.turn, instance.Top))
	routes.HandleFunc("GET "+overviewRoute, answer(&s.turn, instance.Overview))
	routes.HandleFunc("GET "+statusRoute, s.status)
	routes.HandleFunc("GET "+samplesRoute, s.samples)
	routes.HandleFunc("GET "+snapshotRoute, s.snapshot)
	routes.HandleFunc("POST "+detachRoute, s.detach)
	s.http = &http.Server{
		Handler: routes, ReadTimeout: requestTimeout, WriteTimeout: replyTimeout, IdleTimeout: replyTimeout,
		MaxHeaderBytes: maxHeaderBytes,
	}
	go func() { s.failed <- fmt.Errorf("serve the socket: %w", s.http.Serve(listener)) }()
	return s
}

// DetachAsked is closed when a client asks the instance to stop. That client
// waits until Close.
func (s *Server) DetachAsked() <-chan struct{} { return s.detachAsked }

// Failed yields an error if the server stops before Close.
func (s *Server) Failed() <-chan error { return s.failed }

// Close removes the socket, and only then tells the clients that asked to
// detach how that went, so that they can attach again at once. Call it once,
// when the hooks are gone.
func (s *Server) Close(detachErr error) error {
	err := s.listener.Close()
	s.detachErr = detachErr
	close(s.detached)
	ctx, cancel := context.WithTimeout(context.Background(), closeGrace)
	defer cancel()
	if s.http.Shutdown(ctx) != nil {
		s.http.Close()
	}
	return err
}

// answer serves a route whose parameters are a query.
func answer[T any](turn *turn, ask func(context.Context, query.Query) (T, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		var question query.Query
		request, err := decodeRequest(r.URL.RawQuery)
		if err == nil {
			question, err = request.Parse()
		}
		if err != nil {
			send(w, http.StatusBadRequest, failure{err.Error()})
			return
		}
		turn.take(w, r, func() (write func()) {
			result, err := ask(r.Context(), question)
			return func() { reply(w, result, err) }
		})
	}
}

func (s *Server) status(w http.ResponseWriter, r *http.Request) {
	status, err := s.instance.Status(r.Context())
	reply(w, status, err)
}

func (s *Server) detach(w http.ResponseWriter, _ *http.Request) {
	s.askDetach()
	<-s.detached
	reply(w, struct{}{}, s.detachErr)
}

func reply(w http.ResponseWriter, body any, err error) {
	switch {
	case err == nil:
		send(w, http.StatusOK, body)
	case errors.As(err, new(query.NotKeptError)):
		send(w, http.StatusConflict, failure{err.Error()})
	default:
		send(w, http.StatusInternalServerError, failure{err.Error()})
	}
}

func send(w http.ResponseWriter, code int, body any) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(code)
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(body) // the client sees a broken reply; there is nobody else to tell
}
