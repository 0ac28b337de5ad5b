package summary

import (
	"math"
	"math/rand/v2"
	"testing"

	"xdpquant/internal/flow"
	"xdpquant/internal/query"
	"xdpquant/internal/squad"
	"xdpquant/internal/summary/outcomes"
)

// longestWait is above every value of failingLog but flow.Never.
const longestWait = 1000

// failingLog has keys of which so many requests in a hundred have no known wait.
func failingLog(config squad.Config) *Keyed {
	log, random := must(NewKeyed(config)), rand.New(rand.NewPCG(1, 1))
	for i := range 10_000 {
		for _, key := range []struct {
			name  string
			never int
		}{{"few", 2}, {"most", 70}, {"all", 100}} {
			switch value := longestWait * random.Float64(); {
			case i%100 < key.never:
				log.AddFailure(key.name, flow.Never, 1, flow.Unanswered)
			case i%10 == 0:
				log.AddFailure(key.name, value, 1, flow.Unanswered)
			default:
				log.Add(key.name, value, 1)
			}
		}
	}
	return log
}

func TestAnUnknownWaitShowsAsTheSlowestValue(t *testing.T) {
	configs := []squad.Config{{Algorithm: squad.Exact}, {Algorithm: squad.SQUARE}, {Algorithm: squad.SQUARE, Sample: 0.2}}
	for _, sketch := range squad.SketchNames() {
		for _, algorithm := range []squad.Algorithm{squad.SQUAD, squad.QUASI} {
			config := squad.Config{Algorithm: algorithm, Sketch: squad.SketchKind(sketch)}
			sampled := config
			sampled.Sample = 0.2
			configs = append(configs, config, sampled)
		}
	}
	for _, config := range configs {
		config.Theta, config.Epsilon, config.Delta = 0.1, 0.1, 0.01
		log := failingLog(config)
		saved := log.Digest()
		for _, asSample := range []bool{false, true} {
			question := query.Query{Quantiles: []float64{0.01, 0.3, 0.5, 0.98, 0.999, 1}, Histogram: true, AsSample: asSample}
			merged := TopOfKeyed([]outcomes.Digest[string]{saved, saved}, "ms", log.Parameters(query.Records), question)
			for _, result := range []query.Result{log.Top(question, "ms", query.Records), merged} {
				if len(result.Flows) != 3 {
					t.Fatalf("%+v: %d rows, want 3", config, len(result.Flows))
				}
				for _, row := range result.Flows {
					checkUnknownWaits(t, config, row)
				}
			}
		}
	}
}

func checkUnknownWaits(t *testing.T, config squad.Config, row query.Flow) {
	t.Helper()
	shown := []*float64{row.Min}
	for _, q := range row.Quantiles {
		shown = append(shown, &q.Value, q.Low, q.High)
	}
	var shares float64
	for _, bucket := range row.Histogram {
		shown, shares = append(shown, &bucket.Low, &bucket.High), shares+bucket.Share
	}
	for _, figure := range shown {
		if figure != nil && !(*figure <= longestWait) {
			t.Fatalf("%+v: %s shows %g", config, row.Key, *figure)
		}
	}
	switch most := row.Quantiles[len(row.Quantiles)-1]; {
	case row.Key == "all" && (!most.Empty || len(row.Histogram) > 0):
		t.Errorf("%+v: with no known wait, the maximum is %+v and the histogram %v", config, most, row.Histogram)
	case row.Key != "all" && (!most.AtLeast || most.Value < 0.9*longestWait || math.Abs(shares-1) > 1e-9):
		t.Errorf("%+v: the maximum of %s is %+v, and its buckets hold %g", config, row.Key, most, shares)
	}
}
