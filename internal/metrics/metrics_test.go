package metrics

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	dto "github.com/prometheus/client_model/go"

	"xdpquant/internal/flow"
	"xdpquant/internal/query"
	"xdpquant/internal/squad"
	"xdpquant/internal/summary"
)

func testConfig(keys int) Config {
	return Config{By: flow.ByService, MaxKeys: keys, Monitor: summary.Config{
		Kinds: []flow.Kind{flow.RTT}, Groupings: []flow.Grouping{flow.ByService},
		Weight: query.Packets, Summary: squad.DefaultConfig(),
	}}
}

// rig is histograms on a clock of its own.
type rig struct {
	*histograms
	t     *testing.T
	clock time.Time
}

func newRig(t *testing.T, config Config) *rig {
	r := &rig{t: t, clock: time.Unix(1e9, 0)}
	r.histograms = newHistograms(config, func() time.Time { return r.clock })
	return r
}

func record(port int, latency time.Duration, weight float64) flow.Record {
	key := flow.Key{Proto: flow.TCP, SrcPort: 40000, DstPort: uint16(port)}
	return flow.Record{Key: key, Latency: latency, Packets: weight, Bytes: 100 * weight, Inclusion: 1}
}

// second passes, in which port 1 has the first weight, port 2 the next, and so on.
func (r *rig) second(weights ...float64) {
	r.clock = r.clock.Add(time.Second)
	for i, weight := range weights {
		r.add([]flow.Record{record(i+1, time.Millisecond, weight)})
	}
}

const first, second, third = "tcp [::]:1", "tcp [::]:2", "tcp [::]:3"

// written returns one scrape's metrics of a name, by key.
func (r *rig) written(desc *prometheus.Desc) map[string]*dto.Metric {
	out := make(chan prometheus.Metric)
	go func() {
		r.collect(out)
		close(out)
	}()
	byKey := map[string]*dto.Metric{}
	for metric := range out {
		written := new(dto.Metric)
		if err := metric.Write(written); err != nil {
			r.t.Fatal(err)
		}
		if metric.Desc() != desc {
			continue
		}
		key := written.Label[slices.IndexFunc(written.Label, func(l *dto.LabelPair) bool { return l.GetName() == "key" })].GetValue()
		if byKey[key] != nil {
			r.t.Errorf("two series have the key %s", key)
		}
		byKey[key] = written
	}
	return byKey
}

func (r *rig) scrape() map[string]*dto.Histogram {
	byKey := map[string]*dto.Histogram{}
	for key, metric := range r.written(latencyDesc) {
		byKey[key] = metric.Histogram
	}
	return byKey
}

// nativeCounts decodes a histogram into counts by bucket number.
func nativeCounts(h *dto.Histogram) map[int]int64 {
	counts, deltas, bucket, count := map[int]int64{}, h.PositiveDelta, 0, int64(0)
	for _, span := range h.PositiveSpan {
		bucket += int(span.GetOffset())
		for range span.GetLength() {
			count, deltas = count+deltas[0], deltas[1:]
			counts[bucket] = count
			bucket++
		}
	}
	return counts
}

func TestBucketsMatchTheLibrarysUnweightedHistogram(t *testing.T) {
	r, random := newRig(t, testConfig(1)), rand.New(rand.NewPCG(1, 2))
	var classic []float64
	for _, bucket := range r.scrape()[otherKey].Bucket {
		classic = append(classic, bucket.GetUpperBound())
	}
	if classic[0] > 10e-6 || classic[len(classic)-1] < 10 {
		t.Errorf("the classic buckets %v do not span 10 µs to 10 s", classic)
	}
	library := prometheus.NewHistogram(prometheus.HistogramOpts{
		Name: "truth", Buckets: classic, NativeHistogramBucketFactor: 1.1, NativeHistogramZeroThreshold: 0x1p-20,
	})
	latencies := []time.Duration{0, time.Second, time.Second + 1, time.Second / 8}
	for range 5000 {
		latencies = append(latencies, time.Duration(math.Pow(10, 2+9*random.Float64())))
	}
	for _, latency := range latencies {
		// Four records of 0.75 are three observations.
		r.add(slices.Repeat([]flow.Record{record(1, latency, 0.75)}, 4))
		for range 3 {
			library.Observe(latency.Seconds())
		}
	}
	var truth dto.Metric
	if err := library.Write(&truth); err != nil {
		t.Fatal(err)
	}
	got, want := r.scrape()[first], truth.Histogram
	if got.GetSampleCount() != want.GetSampleCount() || got.GetZeroCount() != want.GetZeroCount() ||
		got.GetSchema() != want.GetSchema() || math.Abs(got.GetSampleSum()/want.GetSampleSum()-1) > 1e-9 {
		t.Errorf("got %v\nwant %v", got, want)
	}
	gotNative := nativeCounts(got)
	for bucket, count := range nativeCounts(want) {
		if gotNative[bucket] != count {
			t.Errorf("native bucket %d has %d, want %d", bucket, gotNative[bucket], count)
		}
	}
	for i, bucket := range want.Bucket {
		if got.Bucket[i].GetCumulativeCount() != bucket.GetCumulativeCount() {
			t.Errorf("got %v, want %v", got.Bucket[i], bucket)
		}
	}
}

func TestBytesAndKindsAreKeptApart(t *testing.T) {
	config := testConfig(1)
	config.Monitor.Weight = query.Bytes
	r, response := newRig(t, config), record(1, time.Second, 1)
	response.Kind = flow.Response
	r.add([]flow.Record{record(1, time.Second, 2), response})
	if got := r.scrape()[first].GetSampleCount(); got != 200 {
		t.Errorf("counted %d bytes, want 200", got)
	}
}

func TestNoBucketFallsUnderChurnAndTheCapHolds(t *testing.T) {
	const keys = 5
	r, random, seen := newRig(t, testConfig(keys)), rand.New(rand.NewPCG(3, 4)), map[string]bool{}
	var before map[string]*dto.Histogram
	for step := range 200 {
		r.clock = r.clock.Add(15 * time.Second)
		for range 200 {
			port := step/5 + int(random.ExpFloat64()*3)
			r.add([]flow.Record{record(port, time.Duration(random.IntN(1e7)), 1+random.Float64())})
		}
		after := r.scrape()
		if len(after) > keys+1 {
			t.Fatalf("%d histograms, with a cap of %d", len(after), keys)
		}
		for key, histogram := range after {
			if seen[key] = true; before[key] == nil {
				continue
			}
			counts := nativeCounts(histogram)
			for bucket, count := range nativeCounts(before[key]) {
				if counts[bucket] < count {
					t.Fatalf("bucket %d of %s fell from %d to %d", bucket, key, count, counts[bucket])
				}
			}
		}
		before = after
	}
	if len(seen) < 6*keys {
		t.Errorf("only %d keys were ever exported, though the heavy ones kept changing", len(seen))
	}
}

func TestRivalsDoNotFlapButAHeavierKeyGetsIn(t *testing.T) {
	r := newRig(t, testConfig(1))
	for step := range 600 {
		swing := float64(step / 60 % 2 * 40)
		r.second(120-swing, 80+swing)
		if r.scrape()[first] == nil {
			t.Fatalf("a rival of the same weight took over after %d s", step)
		}
	}
	for range 30 {
		r.second(100, 100, 1000)
	}
	if got := r.scrape(); got[third].GetSampleCount() < 20_000 || got[first] != nil {
		t.Errorf("the heavy newcomer has a count of %d among %d histograms", got[third].GetSampleCount(), len(got))
	}
}

func TestAnIdleKeyLeavesAndResumes(t *testing.T) {
	r := newRig(t, testConfig(5))
	r.second(10, 10)
	r.scrape()
	r.clock = r.clock.Add(linger - time.Minute)
	if r.second(10); r.scrape()[second] == nil {
		t.Error("a key left after a short pause")
	}
	r.clock = r.clock.Add(2 * time.Minute)
	if got := r.scrape(); got[second] != nil || got[first] == nil {
		t.Errorf("want only the key that has traffic, got %v", got)
	}
	if r.second(1, 1); r.scrape()[second].GetSampleCount() != 11 {
		t.Error("a key that returned lost its count")
	}
}

func TestAScanLeavesNoSeriesAndAllocatesNothing(t *testing.T) {
	r, port, batch := newRig(t, testConfig(DefaultKeys)), 0, make([]flow.Record, 1000)
	scan := func(heavy int) {
		for i := range batch {
			port++
			if batch[i] = record(100+port%60_000, time.Millisecond, 1); i < heavy {
				batch[i].Key.DstPort = 1
			}
		}
		r.add(batch)
	}
	scan(0) // the first ports fill every place
	const rounds = 100
	if allocations := testing.AllocsPerRun(rounds, func() { scan(15) }); allocations > 1 {
		t.Errorf("%.0f allocations for each %d records", allocations, len(batch))
	}
	got := r.scrape()
	heavy, other := got[first].GetSampleCount(), got[otherKey].GetSampleCount()
	if len(got) != 2 || heavy < 14*rounds || heavy+other != uint64(port) {
		t.Errorf("%d histograms; %d of the heavy key and %d others, of %d records", len(got), heavy, other, port)
	}
	if held := len(r.rosters[0].candidates.weights); held > 2048 {
		t.Errorf("%d candidates are held", held)
	}
}

func BenchmarkAdd(b *testing.B) {
	for name, ports := range map[string]int{"heavy": 20, "scan": 60_000} {
		b.Run(name, func(b *testing.B) {
			h, batch, port := newHistograms(testConfig(DefaultKeys), time.Now), make([]flow.Record, 256), 0
			for b.Loop() {
				for i := range batch {
					port++
					batch[i] = record(port%ports, time.Duration(port%1000)*time.Microsecond, 1)
				}
				h.add(batch)
			}
			b.ReportMetric(float64(b.Elapsed())/float64(port), "ns/record")
		})
	}
}
