package snapshot

import (
	"bytes"
	"encoding/json"
	"math"
	"math/rand/v2"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"xdpquant/internal/flow"
	"xdpquant/internal/query"
	"xdpquant/internal/squad"
	"xdpquant/internal/summary"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func keyOf(number int) flow.Key {
	client := flow.AddrFrom(netip.AddrFrom4([4]byte{192, 0, 2, byte(number >> 16)}))
	return flow.Key{Proto: flow.TCP, Src: client, SrcPort: uint16(number), Dst: flow.AddrFrom(netip.MustParseAddr("2001:db8::9")), DstPort: 443}
}

func fileOf(t testing.TB, config squad.Config, records []flow.Record) []byte {
	summaries := must(summary.New(summary.Config{
		Kinds: flow.DefaultKinds(), Groupings: []flow.Grouping{flow.ByFlow, flow.ByService},
		Prefixes: flow.DefaultPrefixes(), Weight: query.Packets, Summary: config,
	}))
	summaries.Add(records)
	return encode(must(Take(t.Context(), summaries)))
}

func encode(s Snapshot) []byte {
	var file bytes.Buffer
	must(0, Write(&file, s))
	return file.Bytes()
}

func top(t *testing.T, request query.Request, files ...[]byte) query.Result {
	t.Helper()
	var snapshots []Snapshot
	for _, file := range files {
		snapshots = append(snapshots, must(Decode(bytes.NewReader(file))))
	}
	result, _, err := Merge(snapshots, must(request.Parse()))
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// Each host has its own heavy flow. The shared ones are heavy only in the sum:
// on most hosts they are light, and slow.
func TestTenMergedSnapshotsMeetTheBound(t *testing.T) {
	const hosts, perHost, shared = 10, 40_000, 3
	for seed := range uint64(3) {
		config := squad.Config{Theta: 0.01, Epsilon: 0.01, Delta: 0.01, Seed: seed}
		random := rand.New(rand.NewPCG(seed, 1))
		truth := map[string][]float64{}
		var files [][]byte
		for host := range hosts {
			records := make([]flow.Record, perHost)
			for i := range records {
				number, scale := 1000+random.IntN(1<<20), float64(host+1)
				switch draw := random.Float64(); {
				case draw < 0.2:
					number = 100 + host
				case draw < 0.21:
					number, scale = random.IntN(shared), 50*scale
				case draw < 0.6 && host == 0:
					number = random.IntN(shared)
				}
				records[i] = flow.Record{Key: keyOf(number), Latency: time.Duration(1e6 * scale * math.Exp(random.NormFloat64())), Packets: 1, Inclusion: 1}
				if number < 1000 {
					truth[records[i].Key.String()] = append(truth[records[i].Key.String()], float64(records[i].Latency))
				}
			}
			files = append(files, fileOf(t, config, records))
		}
		result := top(t, query.Request{Limit: hosts + shared, Quantiles: []string{"p10", "p50", "p90", "p99", "p99.9"}}, files...)
		if result.Total != hosts*perHost || len(result.Flows) != hosts+shared {
			t.Fatalf("a total of %v in %d flows", result.Total, len(result.Flows))
		}
		for _, row := range result.Flows {
			values := slices.Sorted(slices.Values(truth[row.Key]))
			count := float64(len(values))
			if !row.Heavy || math.Abs(row.Count-count) > config.Epsilon*count {
				t.Errorf("%s counts %v, want %v and heavy", row.Key, row.Count, count)
			}
			for _, quantile := range row.Quantiles {
				rank, _ := slices.BinarySearch(values, quantile.Value)
				exact := values[int(math.Ceil(quantile.Q*count))-1]
				if off := math.Abs(float64(rank)/count - quantile.Q); off > config.Epsilon ||
					quantile.Low != nil && *quantile.Low > exact || quantile.High != nil && *quantile.High < exact {
					t.Errorf("%s: q %v is off by %v, or its interval misses %v", row.Key, quantile.Q, off, exact)
				}
			}
		}
	}
}

// These files were written by the first release of the format. Never rewrite them.
func TestVersion1Opens(t *testing.T) {
	flows := must(os.ReadFile("testdata/v1-flows.xq"))
	for _, c := range []struct {
		file               []byte
		request            query.Request
		key, unit          string
		count, median, top float64
	}{
		{flows, query.Request{}, "tcp 192.0.2.0:1 > [2001:db8::9]:443", "ns", 100, 50e6, 100e6},
		{flows, query.Request{Kind: "response", By: "service"}, "tcp [2001:db8::9]:443", "ns", 40, 25e6, 25e6},
		{must(os.ReadFile("testdata/v1-records.xq")), query.Request{}, "/café", "ms", 6, 2.5, 1500},
	} {
		c.request.Quantiles = []string{"0.5", "1"}
		result := top(t, c.request, c.file)
		if row := result.Flows[0]; result.Unit != c.unit || row.Key != c.key || row.Count != c.count || row.Quantiles[0].Value != c.median || row.Quantiles[1].Value != c.top {
			t.Errorf("%s: %+v", c.key, row)
		}
	}
	if result := top(t, query.Request{}, flows); result.Span.Seconds != 60 || !result.Incomplete {
		t.Errorf("span %+v, incomplete %t", result.Span, result.Incomplete)
	}
}

func TestEveryDamageIsRefused(t *testing.T) {
	file := must(os.ReadFile("testdata/v1-records.xq"))
	for i := range file {
		flipped := slices.Clone(file)
		flipped[i] ^= 0x10
		for _, bad := range [][]byte{flipped, file[:i]} {
			if _, err := Decode(bytes.NewReader(bad)); err == nil {
				t.Fatalf("damage at byte %d went unnoticed", i)
			}
		}
	}
	with := func(at int, value byte) []byte { return slices.Replace(slices.Clone(file), at, at+1, value) }
	for want, bad := range map[string][]byte{
		"not a snapshot": []byte("key,latency\n"), "upgrade": with(len(Magic), version+1), "too large": with(prefixLength-1, 1),
		"cut short": file[:len(file)-1], "follow its end": append(slices.Clone(file), 0), "checksum": with(40, '!'),
	} {
		if _, err := Decode(bytes.NewReader(bad)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want %q", err, want)
		}
	}
}

// FuzzDecode works behind the checksum, which a forger can get right.
func FuzzDecode(f *testing.F) {
	for _, name := range must(filepath.Glob("testdata/*.xq")) {
		var body bytes.Buffer
		version := must(unseal(&body, bytes.NewReader(must(os.ReadFile(name)))))
		f.Add(body.Bytes(), version)
	}
	question := must(query.Request{Histogram: true}.Parse())
	f.Fuzz(func(t *testing.T, body []byte, version uint32) {
		decoded, err := decodeBody(body, version)
		if err != nil {
			return
		}
		result, _, err := Merge([]Snapshot{decoded, decoded}, question)
		if _, printErr := json.Marshal(result); err == nil && printErr != nil {
			t.Fatal(printErr)
		}
	})
}
