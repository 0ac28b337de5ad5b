package squad

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"xdpquant/internal/flow"
	"xdpquant/internal/squad/streamtest"
)

func TestVarintsAreTheStandardOnes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for i := range 6500 {
		number := random.Uint64() >> (i % 65)
		want := binary.AppendUvarint(nil, number)
		if got := appendWhole(nil, number); !bytes.Equal(got, want) {
			t.Fatalf("%d is written as %x, want %x", number, got, want)
		}
		roomy := append(slices.Clone(want), bytes.Repeat([]byte{0xff}, i%11)...)
		if u := (unpacker{rest: roomy}); u.whole() != number || len(u.rest) != i%11 {
			t.Fatalf("%x is misread", roomy)
		}
		if u := (unpacker{rest: roomy[:len(want)-1]}); len(want) > 1 && (u.whole() != 0 || !u.failed) {
			t.Fatalf("%x is read beyond its end", want)
		}
	}
}

var flowKeys = &Codec[flow.Key]{Size: flow.KeyBytes, Append: flow.AppendKey, Parse: flow.ParseKey}

// longKey has no zero to leave out.
func longKey(number uint64) (key flow.Key) {
	for i := range key.Src {
		key.Src[i], key.Dst[i] = byte(number>>(i%8*7))|0x80, 0xff
	}
	key.SrcPort, key.DstPort, key.Proto, key.Toward = 0xffff, 0xffff, flow.TCP, flow.ToClients
	return key
}

// The keys, values and weights are the longest to write, and the keys as many as can be just too heavy to drop.
func TestTheNeededRoomKeepsTheBoundOnTheWorstLoads(t *testing.T) {
	const records, longest = 200_000, 30e9
	open, closed := NeededBytes(defaults, flow.KeyBytes)
	orders := map[string]func(*rand.Rand, float64) float64{
		"random": func(random *rand.Rand, _ float64) float64 { return random.Float64() },
		"rising": func(_ *rand.Rand, progress float64) float64 { return progress },
		"inward": func(random *rand.Rand, progress float64) float64 {
			return 0.5 + (1-progress)*(float64(random.IntN(2))-0.5)
		},
	}
	for _, keys := range []int{95, 110, 1000, 4000, 6500, 10_000, 13_500, 1 << 30} {
		for name, order := range orders {
			random := rand.New(rand.NewPCG(uint64(keys), 0))
			summary := NewPacked(defaults, flowKeys, Room{Records: 8192, Bytes: int(open)})
			for i := range records {
				weight := 1000 * (1 + 0.01*random.Float64())
				summary.Insert(longKey(uint64(i%keys)), math.Floor(longest*order(random, float64(i)/records)), weight, 1/weight)
			}
			filled := summary.Digest()
			fitted := filled.Close(defaults).Fit(defaults, int(closed))
			allowed := defaults.packedAllowance(fitted.total)
			squeezed := summary.(*packer[flow.Key]).squeeze //nolint:errcheck,forcetypeassert // NewPacked makes no other
			t.Logf("%d keys, %s: open %d of %.0f bytes at squeeze %d; closed %d of %.0f", keys, name, filled.Bytes(), open, squeezed, fitted.Bytes(), closed)
			if squeezed > lastSqueeze || fitted.floor > allowed.additive || fitted.packed.grain > allowed.additive/grainsPerAllowance {
				t.Errorf("%d keys, %s: the bound was given up", keys, name)
			}
			if float64(len(filled.packed.entries)) > open || float64(fitted.Bytes()) > closed {
				t.Errorf("%d keys, %s: a digest outgrew its room", keys, name)
			}
		}
	}
}

// pressedParts has keys 0 to 5 heavy in all, but only through one part each. In the others they are slow,
// and from too light to keep to almost heavy. They share each part with just so many equal keys as fit.
func pressedParts(seed uint64, config Config) (parts [][]streamtest.Record) {
	const count, size = 8, 8000
	shares := []float64{0.5 * config.Epsilon, 0.8 * config.Epsilon, 1.6 * config.Epsilon, 4 * config.Epsilon, 0.3, 0.7}
	for part := range uint64(count) {
		crowd := uint64(config.boundKeys() * []float64{0.55, 0.3, 0.1, 5}[(seed+part)%4])
		stream := streamtest.Generate(seed*count+part, size, func(random *rand.Rand, _ int) (uint64, float64) {
			key, value := random.IntN(len(shares)), math.Floor(1e6*math.Exp(random.NormFloat64()))
			switch draw := random.Float64() / float64(len(shares)) / config.Theta; {
			case int(part) == key && draw < 1.25*count:
				return uint64(key), value
			case draw < shares[key]:
				return uint64(key), 1e8 + value
			}
			return 100 + part<<32 + random.Uint64N(crowd), value
		})
		if part%2 == 1 {
			stream = streamtest.Weighted(seed, stream, func(random *rand.Rand, _ streamtest.Record) float64 { return toGrains(0.5 + random.Float64()) })
		}
		parts = append(parts, slices.Collect(stream))
	}
	return parts
}

// longWords are as long to write as a key can be.
var longWords = &Codec[uint64]{
	Size: mostKeyBytes,
	Append: func(buffer []byte, key uint64) []byte {
		return append(words.Append(buffer, ^key), bytes.Repeat([]byte{1}, mostKeyBytes-8)...)
	},
	Parse: func(data []byte) (uint64, int, error) {
		key, _, err := parseWord(data)
		return ^key, mostKeyBytes, err
	},
}

// packAll gives each part so much of the room that it needs, and stores and reads its digest.
func packAll(t *testing.T, config Config, parts [][]streamtest.Record, room float64, saltOf func(part int) uint64) (digests []*Digest[uint64]) {
	open, closed := NeededBytes(config, longWords.Size)
	for i, part := range parts {
		config.Seed = saltOf(i)
		summary := NewPacked(config, longWords, Room{Records: min(12_000, len(part)/11), Bytes: int(room * open)})
		for _, record := range part {
			summary.Insert(record.Key, record.Value, record.Weight, record.Inclusion)
		}
		stored, err := ParseDigest(AppendDigest(nil, summary.Digest().Close(config).Fit(config, int(room*closed)), longWords), longWords)
		if err != nil || float64(stored.Bytes()) > room*closed {
			t.Fatalf("a digest is unsound, or exceeds %.0f bytes: %v", room*closed, err)
		}
		digests = append(digests, stored)
	}
	return digests
}

var pressed = Config{Theta: 0.02, Epsilon: 0.04, Delta: 0.001}

func TestHeavyKeysKeepTheBoundAtTheLimit(t *testing.T) {
	for seed := range uint64(100) {
		parts := pressedParts(seed, pressed)
		truth := streamtest.NewTruth(slices.Values(slices.Concat(parts...)), pressed.Theta)
		// Every other trial has the parts of different hosts.
		digests := packAll(t, pressed, parts, 1, func(part int) uint64 { return seed + seed%2*uint64(part) })
		answer := TopOf(pressed, digests, 20, nil)
		if len(truth.Keys) < 5 || answer.Nameless == 0 {
			t.Fatalf("seed %d: %d heavy keys, and nameless ones of %v: this shows nothing", seed, len(truth.Keys), answer.Nameless)
		}
		checkAnswer(t, pressed, answer, truth)
	}
}

func TestIntervalsHoldForEveryKeyWhereTheBoundCannot(t *testing.T) {
	worst := 0.0
	for seed := range uint64(40) {
		parts := pressedParts(seed, pressed)
		truth := streamtest.NewTruth(slices.Values(slices.Concat(parts...)), 0)
		digests := packAll(t, pressed, parts, []float64{1, 0.15}[seed%2], func(int) uint64 { return seed })
		for _, item := range TopOf(pressed, digests, 200, nil).Items {
			for _, q := range []float64{0.01, 0.3, 0.5, 0.7, 0.9, 0.99, 1} {
				got, want := item.Distribution.Quantile(q), truth.Keys[item.Key].Quantile(q)
				if want < got.Low || want > got.High {
					t.Fatalf("seed %d, key %d, q %v: got %+v, want %v", seed, item.Key, q, got, want)
				}
				if item.Heavy {
					worst = max(worst, truth.Keys[item.Key].RankError(q, got.Value))
				}
			}
		}
	}
	if worst <= pressed.Epsilon {
		t.Errorf("the worst rank error is %v: the room was not too small", worst)
	}
}

func TestAKeyWithoutANameIsFoundOnlyIfKnown(t *testing.T) {
	const keys, each = 1000, 20
	summary := NewPacked(pressed, words, Room{Records: 1000, Bytes: 1 << 20})
	for i := range keys * each {
		summary.Insert(uint64(i%keys), float64(i), 1, 1)
	}
	digests := []*Digest[uint64]{summary.Digest().Close(pressed).Fit(pressed, 15_000)}
	known := make([]uint64, keys)
	for i := range known {
		known[i] = uint64(i)
	}
	listed, found := TopOf(pressed, digests, 0, nil), TopOf(pressed, digests, 0, nil, known...)
	if len(listed.Items) == 0 || len(listed.Items) > keys/2 || listed.Nameless != each || len(found.Items) != keys {
		t.Fatalf("%d keys are listed and %d found; the nameless weigh %v", len(listed.Items), len(found.Items), listed.Nameless)
	}
	for _, item := range found.Items {
		if math.Abs(item.Weight-each) > 0.25 || item.Records != each || uint64(item.Distribution.Quantile(0.5).Value)%keys != item.Key {
			t.Fatalf("%+v", item)
		}
	}
}

func TestPackedDigestsKeepTheTailSharp(t *testing.T) {
	stream := slices.Collect(streamtest.Reference(1, 2_000_000, 1_000_000))
	for i := range stream {
		stream[i].Value = math.Floor(1000 * stream[i].Value)
	}
	truth := streamtest.NewTruth(slices.Values(stream), defaults.Theta)
	for _, size := range []int{50_000, len(stream)} {
		answer := TopOf(defaults, packAll(t, defaults, slices.Collect(slices.Chunk(stream, size)), 1, func(int) uint64 { return 1 }), 20, nil)
		checkAnswer(t, defaults, answer, truth)
		for _, item := range answer.Items[:len(truth.Keys)-1] {
			for _, q := range []float64{0.99, 0.999} {
				off := truth.Keys[item.Key].RankError(q, item.Distribution.Quantile(q).Value)
				if t.Logf("key %d, q %v: off by %v in rank", item.Key, q, off); off > (1-q)/10 {
					t.Errorf("key %d, q %v: off by %v in rank", item.Key, q, off)
				}
			}
		}
	}
}

func TestASmallPackedSummaryIsExactAndItsDraftsAreApart(t *testing.T) {
	summary := NewPacked(defaults, words, Room{Records: 64, Bytes: 1 << 20})
	var early func() *Digest[uint64]
	for i := range 5000 {
		if summary.Insert(uint64(i%10), float64(i*7919%5000), 1, 1); i == 999 {
			early = Draft(summary)
		}
	}
	if got := TopOf(defaults, []*Digest[uint64]{early()}, 0, nil); got.Total != 1000 || got.Items[0].Weight != 100 {
		t.Errorf("later records changed a draft: %+v", got)
	}
	for _, item := range TopOf(defaults, []*Digest[uint64]{summary.Digest().Close(defaults)}, 0, nil).Items {
		want := float64(item.Key*9%10 + 4940)
		if got := item.Distribution.Quantile(0.99); got != (Estimate{want, want, want}) {
			t.Errorf("key %d has the p99 %+v, want %v", item.Key, got, want)
		}
	}
}

func FuzzParsePacked(f *testing.F) {
	summary := NewPacked(Config{Theta: 0.3, Epsilon: 0.1}, words, Room{Records: 16, Bytes: 1 << 20})
	for i := range 120 {
		summary.Insert(uint64(max(i%10, 3)), float64(i), 2.5, 0.4)
	}
	valid := encode(summary.Digest().Fit(Config{Theta: 0.3, Epsilon: 0.1}, 500))
	for at := range valid {
		f.Add(valid[:at+1])
		for _, b := range []byte{0, 1, 0x7f, 0xff} {
			f.Add(slices.Concat(valid[:at], []byte{b}, valid[at+1:]))
		}
	}
	f.Fuzz(checkParsed)
}

func BenchmarkPackedInsert(b *testing.B) {
	for _, keys := range []uint64{50, 10_000, 1_000_000} {
		b.Run(fmt.Sprint("keys=", keys), func(b *testing.B) {
			open, _ := NeededBytes(defaults, flow.KeyBytes)
			records := slices.Collect(streamtest.Uniform(1, 300_000, keys))
			for b.Loop() {
				summary := NewPacked(defaults, flowKeys, Room{Records: 12_000, Bytes: int(open)})
				for _, record := range records {
					summary.Insert(streamtest.FlowKey(record.Key), 1e6*record.Value, 1/0.037, 0.037)
				}
			}
			reportRate(b, len(records))
		})
	}
}
