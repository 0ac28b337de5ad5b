package api

import (
	"context"
	"errors"
	"net/http"
	"os"
	"reflect"
	"syscall"
	"testing"

	"xdpquant/internal/flow"
	"xdpquant/internal/live"
	"xdpquant/internal/overview"
	"xdpquant/internal/query"
	"xdpquant/internal/snapshot"
)

// recorder is an instance that hands the queries that it gets to the test.
type recorder chan query.Query

func (r recorder) Top(_ context.Context, question query.Query) (query.Result, error) {
	r <- question
	return query.Result{Total: 7}, nil
}

func (r recorder) Overview(_ context.Context, question query.Query) (overview.Overview, error) {
	r <- question
	return overview.Overview{Judged: 7}, nil
}

func (recorder) Status(context.Context) (query.Status, error) {
	return query.Status{}, errors.New("the counters are unreadable")
}

func (recorder) Subscribe(flow.Listing) (*live.Subscription, error) {
	return nil, errors.New("too many readers")
}

func TestRoutes(t *testing.T) {
	socket, queries := tempSocket(t), make(recorder, 1)
	defer Serve(must(Listen(socket, OwnGroup)), queries).Close(nil)
	client := NewClient(socket)

	request := query.Request{
		Kind: "rtt", By: "service", Endpoint: "[2001:db8::1]:443", Sort: "p90", Limit: 3, Quantiles: []string{"0.5", "p99"}, Histogram: true,
	}
	result := must(client.Top(t.Context(), request))
	if got := <-queries; result.Total != 7 || !reflect.DeepEqual(got, must(request.Parse())) {
		t.Errorf("the instance got %+v, and the client %+v", got, result)
	}
	_, err := client.Status(t.Context())
	wantError(t, err, "the counters are unreadable")
	for route, want := range map[string]string{
		"/v1/top?n=x": "whole number", "/v1/top?n=-1": "0 for all", "/v1/top?q=0.5,2": `"2" is not a quantile`,
		"/v1/samples": "too many readers", "/v1/samples?kind=x": "unknown kind", "/v1/samples?n=1": "no parameter", "/v1/samples?all=x": "true or false",
		"/v1/top?histogram=x": "true or false", "/v1/top?colour=red": "no parameter", "/v2/top": "404", "/v1/detach": "405",
	} {
		wantError(t, client.call(t.Context(), http.MethodGet, route, nil), want)
	}
}

func TestDetachWaitsForTheOutcome(t *testing.T) {
	socket := tempSocket(t)
	server := Serve(must(Listen(socket, OwnGroup)), recorder(nil))
	closed := make(chan error)
	go func() {
		<-server.DetachAsked()
		closed <- server.Close(errors.New("a hook is stuck"))
	}()
	wantError(t, NewClient(socket).Detach(t.Context()), "a hook is stuck")
	if _, err := os.Stat(string(socket)); err == nil {
		t.Error("the socket outlived detach")
	}
	if err := <-closed; err != nil {
		t.Error(err)
	}
}

func TestNoInstance(t *testing.T) {
	socket := tempSocket(t)
	wantError(t, NewClient(socket).Detach(t.Context()), "no instance is running")
	leaveStale(socket)
	wantError(t, NewClient(socket).Detach(t.Context()), "no instance is running")
}

func TestPermissionDenied(t *testing.T) {
	socket := tempSocket(t)
	defer must(Listen(socket, OwnGroup)).Close()
	if err := os.Chmod(string(socket), 0); err != nil {
		t.Fatal(err)
	}
	if os.Geteuid() == 0 { // no mode stops root
		const nobody = 65534
		if err := syscall.Seteuid(nobody); err != nil {
			t.Fatal(err)
		}
		defer func() { must(0, syscall.Seteuid(0)) }()
	}
	_, err := Listen(socket, OwnGroup)
	wantError(t, err, "run with sudo")
	wantError(t, NewClient(socket).Detach(t.Context()), "--socket-group")
}

func (recorder) Snapshot(context.Context) (snapshot.Snapshot, error) {
	return snapshot.Snapshot{}, errors.ErrUnsupported
}
