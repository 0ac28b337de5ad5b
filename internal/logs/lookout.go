package logs

import (
	"errors"
	"runtime"
	"sync"
)

// lookout parses blocks before their turn, on other processors, with copies of the parser. A
// copy stops at the first row that would teach it anything, and what it found counts only if
// the parser has learned nothing meanwhile. So the result is that of one parser, in order.
type lookout struct {
	incoming chan *block
	stopped  chan struct{}
	// waiting are the blocks that were taken from incoming, up to depth of them.
	waiting []*block
	depth   int
	spare   sync.Pool
}

type block struct {
	text string
	err  error
	// done is closed once the guess is made. It is nil if none was begun.
	done chan struct{}
	// changes is the parser's count when it was copied.
	changes int
	guess   *guess
}

// guess is what the start of a block holds.
type guess struct {
	records []Record
	tally   tally
	lines   int
	rest    string
}

// usualWorkers stops where the one summary could take no more.
func usualWorkers() int { return min(runtime.GOMAXPROCS(0), 6) }

// readAhead with no workers makes no guesses.
func readAhead(source *blocks, workers int) *lookout {
	l := &lookout{incoming: make(chan *block, 2*workers), stopped: make(chan struct{}), depth: 3 * workers}
	l.spare.New = func() any { return new(guess) }
	go func() {
		for err := error(nil); err == nil; {
			next := new(block)
			next.text, next.err = source.next()
			select {
			case l.incoming <- next:
				err = next.err
			case <-l.stopped:
				return
			}
		}
	}()
	return l
}

func (l *lookout) stop() { close(l.stopped) }

func (l *lookout) take() *block {
	if len(l.waiting) == 0 {
		return <-l.incoming
	}
	first := l.waiting[0]
	l.waiting = append(l.waiting[:0], l.waiting[1:]...)
	return first
}

// text returns the next block whole, for a parser that looks past the end of its own.
func (l *lookout) text() (string, error) {
	next := l.take()
	return next.text, next.err
}

// advance moves the parser into the next block, as far as the guess for it holds.
func (l *lookout) advance(p *parser, seen *tally, sink func([]Record)) {
	for len(l.waiting) < l.depth && (len(l.waiting) == 0 || len(l.incoming) > 0) {
		next := <-l.incoming
		l.waiting = append(l.waiting, next)
		next.done, next.changes, next.guess = make(chan struct{}), p.lines.changes, l.spare.Get().(*guess)
		go next.parse(p.fork(), *seen)
	}
	next := l.take()
	if next.err != nil {
		p.lines.fail(next.err)
		return
	}
	if next.done == nil || next.changes != p.lines.changes {
		p.lines.load(next.text)
		return
	}
	<-next.done
	sink(next.guess.records)
	for remarked, count := range next.guess.tally {
		seen[remarked] += count
	}
	p.lines.count += next.guess.lines
	p.lines.load(next.guess.rest)
	l.spare.Put(next.guess)
}

var errEndOfBlock = errors.New("the block has ended")

// parse leaves to the parser each row that will be named in a note: the first of each remark, and the first few bad ones.
func (b *block) parse(p *parser, seen tally) {
	defer close(b.done)
	g := guess{records: b.guess.records[:0], rest: b.text}
	p.lines.more = func() (string, error) { return "", errEndOfBlock }
	for p.lines.load(b.text); g.rest != ""; g.rest, g.lines = p.lines.rest, p.lines.count {
		record, remarked, err := p.next()
		mayPass := err == nil || remarked == badRowSkipped && p.skipBad && seen[badRowSkipped] >= badRowsShown
		if !mayPass || seen[remarked] == 0 || p.lines.changes > 0 || len(p.lines.ahead) > 0 {
			break
		}
		if g.tally[remarked]++; !remarked.leavesOut() {
			g.records = append(g.records, record)
		}
	}
	*b.guess = g
}
