package squad

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"unsafe"

	"xdpquant/internal/squad/streamtest"
)

func parseWord(data []byte) (uint64, int, error) {
	if len(data) < 8 {
		return 0, 0, errors.New("cut short")
	}
	return binary.LittleEndian.Uint64(data), 8, nil
}

var words = &Codec[uint64]{Size: 8, Append: binary.LittleEndian.AppendUint64, Parse: parseWord}

func encode(d *Digest[uint64]) []byte { return AppendDigest(nil, d, words) }

// fickleParts has keys 0 to 3 heavy in all, but only through one part each. In the
// others they are slow, and lighter by the key: down to what a digest drops.
// Key 4 is always heavy, and the others take the spare places or force evictions.
func fickleParts(count, size int, config Config) (parts [][]streamtest.Record) {
	for part := range count {
		stream := streamtest.Generate(uint64(part), size, func(random *rand.Rand, _ int) (uint64, float64) {
			if key := random.IntN(4); part == key && random.Float64() < 4.2*config.Theta*float64(count) {
				return uint64(key), random.Float64()
			} else if random.Float64() < 4*config.Theta*config.Epsilon*[]float64{0.3, 0.7, 1.8, 10}[key] {
				return uint64(key), 1000 + random.Float64()
			}
			if random.IntN(5) == 0 {
				return 4, math.Exp(random.NormFloat64() + float64(part%3))
			}
			if part%5 > 0 {
				return 5 + random.Uint64N(530), random.Float64()
			}
			return 5 + random.Uint64N(1+random.Uint64N(30_000)), random.Float64()
		})
		if part%2 == 1 {
			stream = streamtest.Weighted(uint64(part), stream, func(random *rand.Rand, _ streamtest.Record) float64 { return 0.5 + random.Float64() })
		}
		parts = append(parts, slices.Collect(stream))
	}
	return parts
}

// maxDigestBytes estimates the most memory that a digest holds. It is 0 for Exact.
func maxDigestBytes[K comparable](c Config) float64 {
	c = c.behindFilter()
	const stepBytes = float64(unsafe.Sizeof(step{}))
	keyBytes, unit := float64(unsafe.Sizeof(digestKey[K]{})), c.Theta*c.Epsilon
	if !c.allowsFloor(1, c.counters()) {
		return MaxBytes[K](c) + c.samples()*thinningStep*keyBytes
	}
	keys := 1/((1-c.relativeShare())*unit) + sparedKeys
	return keys*(keyBytes+4*stepBytes) + (2/unit+roomySteps)*stepBytes
}

// mergeBothWays answers with the last part still filling, and from stored digests alone.
func mergeBothWays(t *testing.T, config Config, parts [][]streamtest.Record) []Answer[uint64] {
	summary := newSummary[uint64](config)
	var digests []*Digest[uint64]
	var live Answer[uint64]
	for i, part := range parts {
		for _, record := range part {
			summary.Insert(record.Key, record.Value, record.Weight, record.Inclusion)
		}
		if i == len(parts)-1 {
			live = new(Merger[uint64]).Top(config, digests, summary, new(sync.Mutex), 20, nil)
		}
		var digest func() *Digest[uint64]
		config.Seed++
		summary, digest = Retire(summary, config)
		stored, err := ParseDigest(encode(digest()), words)
		if err != nil {
			t.Fatal(err)
		}
		if most := maxDigestBytes[uint64](config); most > 0 && float64(stored.Bytes()) > most {
			t.Errorf("a digest holds %d bytes, above the estimate of %.0f", stored.Bytes(), most)
		}
		digests = append(digests, stored)
	}
	return []Answer[uint64]{live, TopOf(config, digests, 20, nil)}
}

func TestMergeKeepsTheBound(t *testing.T) {
	accuracy := Config{Theta: 0.02, Epsilon: 0.03, Delta: 0.001}
	parts := fickleParts(10, 50_000, accuracy)
	truth := streamtest.NewTruth(slices.Values(slices.Concat(parts...)), accuracy.Theta)
	if len(truth.Keys) != 5 {
		t.Fatalf("the stream has %d heavy keys, want 5", len(truth.Keys))
	}
	for name, change := range map[string]func(*Config){
		"squad": func(*Config) {}, "fine": func(c *Config) { c.Theta, c.Epsilon = 0.02, 0.004 },
		"sliced": func(c *Config) { c.Sliced = true },
		"gk":     func(c *Config) { c.Sketch = GK }, "kll": func(c *Config) { c.Sketch = KLL },
		"quasi": func(c *Config) { c.Algorithm = QUASI }, "square": func(c *Config) { c.Algorithm, c.Epsilon = SQUARE, 0.2 },
		"exact": func(c *Config) { c.Algorithm, c.Epsilon = Exact, 1e-9 },
	} {
		t.Run(name, func(t *testing.T) {
			config := accuracy
			change(&config)
			for _, answer := range mergeBothWays(t, config, parts) {
				checkAnswer(t, config, answer, truth)
			}
		})
	}
}

func checkAnswer(t *testing.T, config Config, answer Answer[uint64], truth streamtest.Truth) {
	t.Helper()
	if math.Abs(answer.Total/truth.Total-1) > 1e-9 {
		t.Errorf("total is %v, want %v", answer.Total, truth.Total)
	}
	for key, values := range truth.Keys {
		at := slices.IndexFunc(answer.Items, func(item Item[uint64]) bool { return item.Key == key })
		if at < 0 || !answer.Items[at].Heavy || math.Abs(answer.Items[at].Weight/values.Weight-1) > config.Epsilon {
			t.Fatalf("key %d of weight %v is missing or misweighed in %+v", key, values.Weight, answer.Items)
		}
		for _, q := range append([]float64{0.7, 0.95, 0.98, 1}, quantiles...) {
			got, want := answer.Items[at].Distribution.Quantile(q), values.Quantile(q)
			if off := values.RankError(q, got.Value); off > config.Epsilon || want < got.Low || want > got.High {
				t.Errorf("key %d, q %v: got %+v, off by %v in rank; want %v", key, q, got, off, want)
			}
		}
	}
}

func TestManyDigestsKeepTheTailSharp(t *testing.T) {
	stream := slices.Collect(streamtest.Reference(1, 2_000_000, 1_000_000))
	truth := streamtest.NewTruth(slices.Values(stream), defaults.Theta)
	config := defaults
	config.Sliced = true
	for _, answer := range mergeBothWays(t, config, slices.Collect(slices.Chunk(stream, 50_000))) {
		checkAnswer(t, defaults, answer, truth)
		for _, item := range answer.Items[:len(truth.Keys)-1] {
			for _, q := range []float64{0.99, 0.999} {
				if off := truth.Keys[item.Key].RankError(q, item.Distribution.Quantile(q).Value); off > (1-q)/10 {
					t.Errorf("key %d, q %v: off by %v in rank", item.Key, q, off)
				}
			}
		}
	}
}

func FuzzParseDigest(f *testing.F) {
	valid := encode(fill(defaults, 1, streamtest.Sampled(1, streamtest.Uniform(1, 12, 2), func(int) float64 { return 0.5 })).Digest())
	f.Add(valid)
	for at := 1; at < len(valid); at += 8 {
		f.Add(valid[:at])
		for _, number := range []float64{math.NaN(), math.Inf(1), -1, 0, 5e-324, 1e289} {
			f.Add(slices.Concat(valid[:at], appendFloats(nil, number), valid[at+8:]))
		}
	}
	f.Fuzz(checkParsed)
}

func checkParsed(t *testing.T, data []byte) {
	digest, err := ParseDigest(data, words)
	if err != nil {
		return
	}
	if !bytes.Equal(encode(digest), data) {
		t.Error("the digest encodes to other bytes")
	}
	for _, item := range TopOf(defaults, []*Digest[uint64]{digest, digest}, 0, nil).Items {
		for _, q := range []float64{0.01, 0.5, 1} {
			if got := item.Distribution.Quantile(q); math.IsInf(got.Value, 0) || math.IsNaN(got.Value+item.Weight) || math.IsNaN(got.Low) || math.IsNaN(got.High) {
				t.Errorf("weight %v, q %v: %+v", item.Weight, q, got)
			}
		}
	}
}
