package overview

import (
	"cmp"
	"slices"
	"time"

	"xdpquant/internal/flow"
	"xdpquant/internal/query"
)

// A quantile has risen at so many times what it was, and so much above that. The recent
// span can be twice the last minute, so its median might not have moved.
var rises = []struct{ q, factor, margin float64 }{
	{0.75, 2, float64(20 * time.Millisecond)},
	{0.99, 3, float64(100 * time.Millisecond)},
}

type trendKey struct {
	kind flow.Kind
	key  string
}

// trends has the rows that have got slower.
type trends map[trendKey]*Evidence

func (t trends) add(source Source, ask query.Query) error {
	ask.Last, ask.AllFailing, ask.AsSample, ask.Quantiles = 0, false, true, nil
	for _, rise := range rises {
		ask.Quantiles = append(ask.Quantiles, rise.q)
	}
	ask.Period = query.Earlier
	earlier, err := source.Top(ask)
	if err != nil || len(earlier.Flows) == 0 {
		return err
	}
	before := map[string]query.Flow{}
	for _, f := range earlier.Flows {
		before[f.Key] = f
	}
	ask.Period = query.Recent
	recent, err := source.Top(ask)
	for _, now := range recent.Flows {
		if was, found := before[now.Key]; found && (*ask.Kind != flow.Response || isSteadyMeasure(now)) {
			t[trendKey{*ask.Kind, now.Key}] = risen(*cmp.Or(was.Judged, &was), *cmp.Or(now.Judged, &now))
		}
	}
	return err
}

// isSteadyMeasure is false where most waits are the server's idle time, which grows as its traffic falls.
func isSteadyMeasure(response query.Flow) bool {
	return len(response.Marks.Doubts()) == 0 && !slices.Contains(response.Marks, query.Push)
}

func risen(was, now query.Flow) *Evidence {
	for i, rise := range rises {
		before, after := was.Quantiles[i], now.Quantiles[i]
		if before.High != nil && after.Low != nil && *after.Low > *before.High && *after.Low >= max(rise.factor*before.Value, before.Value+rise.margin) {
			return &Evidence{Q: rise.q, Value: after.Value, Usual: before.Value, Against: AgainstEarlier}
		}
	}
	return nil
}
