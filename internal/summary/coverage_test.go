package summary

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"xdpquant/internal/flow"
	"xdpquant/internal/query"
)

const coveredKeys = 3

// keyTruth is what happened to every timing of a key, drawn or not.
type keyTruth struct {
	// latencies has the true latency of all that can be ranked, and waits what an observer saw of them.
	latencies, waits []float64
	// counts are all, unanswered, refused and resent.
	counts [4]float64
}

// failingClock draws one timing, whose true latency may be longer than the record's.
func failingClock(random *rand.Rand, failing float64) (record flow.Record, latency time.Duration) {
	latency = time.Duration(1e6 * math.Exp(random.NormFloat64()))
	record.Latency = latency
	switch draw := random.Float64() / failing; {
	case draw < 0.3: // the timeout passed
		record.Outcome, record.Precision, record.Latency, latency = flow.Unanswered, flow.AtLeast, time.Second, time.Second+1000*latency
	case draw < 0.5: // the asker gave up early
		record.Outcome, record.Precision, latency = flow.Unanswered, flow.AtLeast, 20*latency
	case draw < 0.6:
		record.Outcome, record.Precision, record.Traits = flow.Refused, flow.Untimed, flow.Handshake
	case draw < 0.9:
		record.Outcome, record.Precision = flow.Resent, flow.Precision(random.IntN(3))
		if record.Precision == flow.AtLeast {
			latency += 200 * time.Millisecond
		}
	case draw < 1:
		record.Outcome, record.Precision = flow.Ambiguous, flow.Untimed
	}
	return record, latency
}

func (k *keyTruth) add(record flow.Record, latency time.Duration) {
	k.counts[0]++
	if at := slices.Index([]flow.Outcome{flow.Unanswered, flow.Refused, flow.Resent}, record.Outcome); at >= 0 {
		k.counts[at+1]++
	}
	if record.Precision != flow.Untimed {
		k.latencies, k.waits = append(k.latencies, float64(latency)), append(k.waits, float64(record.Latency))
	}
}

type trialSetting struct {
	chances  []float64
	windowed bool
	// lightFailing is the share of the light keys' timings that fail.
	lightFailing float64
	// room is a multiple of what a live monitor needs, or zero for the paper's summaries.
	room float64
}

// failingTrial feeds three phases, each with its own p, of three heavy keys with
// 0.5%, 5% and 30% of failures. Half of the timings are of light keys that force evictions.
func failingTrial(seed uint64, setting trialSetting) (*Monitor, [coveredKeys]keyTruth) {
	const perPhase = 5000
	clock, random := new(testClock), rand.New(rand.NewPCG(seed, 7))
	config := outcomesConfig(flow.ByFlow, clock)
	if config.Kinds, config.Summary.Seed = config.Kinds[:1], seed; !setting.windowed {
		config.Window = 0
	}
	if setting.room > 0 {
		config.Room = Room{Summaries: setting.room * config.NeededBytes(), Answers: 1 << 20}
	}
	m := must(New(config))
	var truths [coveredKeys]keyTruth
	for _, chance := range setting.chances {
		var batch []flow.Record
		for range perPhase {
			port, failing := random.IntN(2*coveredKeys), setting.lightFailing
			if port < coveredKeys {
				failing = []float64{0.005, 0.05, 0.3}[port]
			} else {
				port = coveredKeys + random.IntN(60_000)
			}
			record, latency := failingClock(random, failing)
			if port < coveredKeys {
				truths[port].add(record, latency)
			}
			if random.Float64() < chance {
				record.Key, record.Packets, record.Inclusion = flow.Key{Proto: flow.TCP, SrcPort: uint16(port)}, 1/chance, chance
				batch = append(batch, record)
			}
		}
		m.Add(batch)
		clock.elapsed += time.Minute
	}
	return m, truths
}

// An interval must hold the quantile of the true latencies, which the records only
// bound, and also the one that there would be if each wait had ended at once.
func TestIntervalsCoverAndCountsAreUnbiasedWithFailures(t *testing.T) {
	const trials = 60
	for name, setting := range map[string]trialSetting{
		"unsampled":                  {[]float64{1, 1, 1}, false, 0.05, 0},
		"p=1/4":                      {[]float64{0.25, 0.25, 0.25}, false, 0.05, 0},
		"changing p in slices":       {[]float64{1, 1.0 / 16, 0.25}, true, 0.05, 0},
		"scattered failures":         {[]float64{1, 1, 1}, true, 0.8, 0},
		"live, p=1/4":                {[]float64{0.25, 0.25, 0.25}, false, 0.05, 1},
		"live, changing p in slices": {[]float64{1, 1.0 / 16, 0.25}, true, 0.05, 1},
		"live, scattered failures":   {[]float64{1, 1, 1}, true, 0.8, 1},
	} {
		var intervals, missed, bounded, forgotten float64
		var errors [coveredKeys][4]meanError
		for seed := range uint64(trials) {
			m, truths := failingTrial(seed, setting)
			result := top(t, m, query.Request{Limit: coveredKeys, Quantiles: []string{"p10", "p50", "p90", "p99"}})
			forgotten += result.Forgotten / trials
			for _, row := range result.Flows {
				truth := truths[*row.SrcPort]
				slices.Sort(truth.latencies)
				slices.Sort(truth.waits)
				for _, q := range row.Quantiles {
					rank := int(math.Ceil(q.Q*float64(len(truth.waits))-1e-9)) - 1
					if intervals++; q.Low != nil && *q.Low > truth.waits[rank] || q.High != nil && *q.High < truth.latencies[rank] {
						missed++
					}
					if q.Bounded() {
						bounded++
					}
				}
				for i, estimate := range []float64{row.Count, *row.Unanswered, *row.Refused, *row.Resent} {
					errors[*row.SrcPort][i].add(estimate - truth.counts[i])
				}
			}
		}
		t.Logf("%s: %.0f of %.0f intervals missed; %.0f have both sides; %.1f forgotten", name, missed, intervals, bounded, forgotten)
		if missed > 0.01*intervals || bounded < intervals/2 {
			t.Errorf("%s: too many intervals miss, or say nothing", name)
		}
		if (forgotten > 0) != (setting.lightFailing > 0.5) {
			t.Errorf("%s: %.1f forgotten", name, forgotten)
		}
		for port := range errors {
			for i, e := range errors[port] {
				// Four standard errors, and half a record for rounding.
				// Only what the answer owns to have forgotten may be lacking besides.
				mean := e.sum / trials
				if noise := 4*math.Sqrt((e.squares/trials-mean*mean)/trials) + 0.5; mean > noise || mean < -noise-forgotten {
					t.Errorf("%s: count %d of key %d is off by %.2f on average", name, i, port, mean)
				}
			}
		}
	}
}

type meanError struct{ sum, squares float64 }

func (e *meanError) add(difference float64) {
	e.sum += difference
	e.squares += difference * difference
}
