package api

import (
	"context"
	"io"
	"net/http"
	"strings"
	"testing"

	"xdpquant/internal/query"
)

// verbose gives answers that no socket's buffer holds.
type verbose struct{ recorder }

func (verbose) Top(context.Context, query.Query) (query.Result, error) {
	return query.Result{OwnerHint: strings.Repeat("x", 8<<20)}, nil
}

func TestAClientThatDoesNotReadLosesItsTurn(t *testing.T) {
	socket := tempSocket(t)
	defer Serve(must(Listen(socket, OwnGroup)), verbose{}).Close(nil)
	stuck := must(NewClient(socket).open(t.Context(), http.MethodGet, topRoute))
	defer stuck.Close()
	if result, err := NewClient(socket).Top(t.Context(), query.Request{}); err != nil || len(result.OwnerHint) != 8<<20 {
		t.Fatalf("the next client got no whole answer: %v", err)
	}
	if _, err := io.ReadAll(stuck); err == nil {
		t.Error("both answers were held at once")
	}
}
