package report

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestProgressShowsOnlyForLongWorkAndIsWiped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for work, want := range map[time.Duration]string{progressEvery / 2: "", 3 * progressEvery / 2: "Read 2.50 MB of 10.0 MB (25%)"} {
			var terminal strings.Builder
			stop := ShowProgress(&terminal, 10e6, func() int64 { return 2.5e6 })
			time.Sleep(work)
			stop()
			if got := terminal.String(); strings.TrimSpace(got) != want || want != "" && !strings.HasSuffix(got, " \r") {
				t.Errorf("after %v: %q, want %q", work, got, want)
			}
		}
	})
}
