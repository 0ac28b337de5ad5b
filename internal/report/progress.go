package report

import (
	"fmt"
	"io"
	"strings"
	"sync"
	"time"
)

const (
	progressEvery = 200 * time.Millisecond
	progressWidth = 40
)

// ShowProgress keeps one line of a terminal up to date with the bytes done, of
// size if that is not 0. Quick work shows nothing. stop wipes the line.
func ShowProgress(terminal io.Writer, size int64, done func() int64) (stop func()) {
	stopped := make(chan struct{})
	var painter sync.WaitGroup
	painter.Go(func() {
		ticks := time.Tick(progressEvery)
		for shown := false; ; shown = true {
			select {
			case <-ticks:
				fmt.Fprintf(terminal, "\r%-*s", progressWidth, progress(done(), size))
			case <-stopped:
				if shown {
					fmt.Fprint(terminal, "\r", strings.Repeat(" ", progressWidth), "\r")
				}
				return
			}
		}
	})
	return func() {
		close(stopped)
		painter.Wait()
	}
}

func progress(done, size int64) string {
	if size == 0 {
		return "Read " + Size(float64(done))
	}
	return fmt.Sprintf("Read %s of %s (%d%%)", Size(float64(done)), Size(float64(size)), 100*done/size)
}
