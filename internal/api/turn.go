package api

import (
	"net/http"
	"sync"
	"sync/atomic"
	"time"
)

// patience is how long a client that does not read may keep others waiting.
const patience = 3 * time.Second

// turn admits one answer at a time, from its making until it is sent, as there is memory for no more.
// A usual reply fits the socket's buffer, and so waits for no client.
type turn struct {
	taken   chan struct{}
	waiting atomic.Int32
}

// take calls prepare in its turn, and then the function that it returns, which writes the reply.
func (t *turn) take(w http.ResponseWriter, r *http.Request, prepare func() (write func())) {
	t.waiting.Add(1)
	select {
	case t.taken <- struct{}{}:
		t.waiting.Add(-1)
	case <-r.Context().Done():
		t.waiting.Add(-1)
		return
	}
	defer func() { <-t.taken }()
	write, written := prepare(), make(chan struct{})
	var watching sync.WaitGroup
	defer watching.Wait()
	defer close(written)
	watching.Go(func() {
		for {
			select {
			case <-written:
				return
			case <-time.After(patience):
			}
			if t.waiting.Load() > 0 {
				_ = http.NewResponseController(w).SetWriteDeadline(time.Now()) // If this fails, the usual deadline holds.
			}
		}
	})
	write()
}
