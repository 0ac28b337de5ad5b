package live

import (
	"fmt"
	"slices"
	"sync"
	"unsafe"

	"xdpquant/internal/flow"
)

const (
	maxSubscribers = 16
	// maxBacklog records wait for all readers together, and each takes mostTaken at a time.
	maxBacklog, mostTaken = 1 << 15, 128
	// FeedBytes is the most that readers can cost, with the text of what they have taken.
	FeedBytes = (maxBacklog + 3*maxSubscribers*mostTaken) * int(unsafe.Sizeof(flow.Record{}))
)

// Feed hands records to readers, and never waits for one: what a reader is
// too slow for is counted instead. The zero Feed is ready to use.
type Feed struct {
	mutex       sync.Mutex
	subscribers []*Subscription
	closed      bool
	// backlog is a ring of the latest records that some reader lists. It exists while there are readers.
	backlog   []flow.Record
	published uint64
}

// Subscription is one reader's place in a Feed.
type Subscription struct {
	// Listing is what the reader gets.
	Listing flow.Listing

	feed  *Feed
	ready chan struct{}
	// next is the number of the first record that it has not looked at.
	next, missed uint64
	taken        []flow.Record
}

// Subscribe starts to collect the records that are listed, until Cancel.
func (f *Feed) Subscribe(listing flow.Listing) (*Subscription, error) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	if len(f.subscribers) == maxSubscribers {
		return nil, fmt.Errorf("the instance already streams to %d readers: stop one of them", maxSubscribers)
	}
	s := &Subscription{Listing: listing, feed: f, ready: make(chan struct{}, 1), next: f.published}
	if f.subscribers = append(f.subscribers, s); f.backlog == nil {
		f.backlog = make([]flow.Record, maxBacklog)
	}
	if f.closed {
		s.wake()
	}
	return s, nil
}

// Publish copies a batch.
func (f *Feed) Publish(batch []flow.Record) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	for i := 0; i < len(batch) && len(f.subscribers) > 0; i++ {
		if slices.ContainsFunc(f.subscribers, func(s *Subscription) bool { return s.Listing.Has(&batch[i]) }) {
			f.add(&batch[i])
		}
	}
	for _, s := range f.subscribers {
		s.wake()
	}
}

func (f *Feed) add(record *flow.Record) {
	oldest := &f.backlog[f.published%maxBacklog]
	for _, s := range f.subscribers {
		if f.published-s.next == maxBacklog {
			if s.next++; s.Listing.Has(oldest) {
				s.missed++
			}
		}
	}
	*oldest = *record
	f.published++
}

// Close tells the readers that no more will be published.
func (f *Feed) Close() {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	f.closed = true
	for _, s := range f.subscribers {
		s.wake()
	}
}

func (s *Subscription) wake() {
	select {
	case s.ready <- struct{}{}:
	default:
	}
}

// Ready yields when Take may have news.
func (s *Subscription) Ready() <-chan struct{} { return s.ready }

// Take returns the next records, valid until the next call, and how many before them were missed.
func (s *Subscription) Take() (records []flow.Record, missed uint64, last bool) {
	f := s.feed
	f.mutex.Lock()
	defer f.mutex.Unlock()
	for s.taken = s.taken[:0]; s.next < f.published && len(s.taken) < mostTaken; s.next++ {
		if record := &f.backlog[s.next%maxBacklog]; s.Listing.Has(record) {
			s.taken = append(s.taken, *record)
		}
	}
	if missed, s.missed = s.missed, 0; s.next < f.published {
		s.wake()
	}
	return s.taken, missed, f.closed && s.next == f.published
}

// Cancel frees the reader's place.
func (s *Subscription) Cancel() {
	f := s.feed
	f.mutex.Lock()
	defer f.mutex.Unlock()
	if f.subscribers = slices.DeleteFunc(f.subscribers, func(other *Subscription) bool { return other == s }); len(f.subscribers) == 0 {
		f.backlog = nil
	}
}
