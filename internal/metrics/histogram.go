package metrics

import (
	"math"
	"slices"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	dto "github.com/prometheus/client_model/go"
)

// Buckets have the numbers of a native histogram: bucket i ends at
// 2^(i/perDoubling) seconds. Hosts add up only while all share these bounds.
const (
	schema      = 3
	perDoubling = 1 << schema
	// zeroBucket takes all up to about 1 µs, and lastBucket all from 235 s.
	zeroBucket = -20 * perDoubling
	lastBucket = 8 * perDoubling

	// Each classic bound, from 7.6 µs to 16 s, is a native one, so that one
	// set of counts serves both forms.
	firstClassic = -17 * perDoubling
	lastClassic  = 4 * perDoubling
	classicStep  = perDoubling / 2
)

// bounds has the upper end of each bucket, from zeroBucket on.
var bounds = func() (bounds [lastBucket - zeroBucket + 1]float64) {
	for i := range bounds {
		// Exp2 may differ in its last bit between processors, and a bound is a label.
		bounds[i] = math.Ldexp(eighthRoots[i%perDoubling], (zeroBucket/perDoubling)+i/perDoubling)
	}
	return bounds
}()

// eighthRoots are 2^(i/8).
var eighthRoots = [perDoubling]float64{
	1, 1.0905077326652577, 1.189207115002721, 1.2968395546510096,
	math.Sqrt2, 1.5422108254079407, 1.681792830507429, 1.8340080864093424,
}

// histogram keeps the fractions of its weights, and rounds only what it shows.
type histogram struct {
	created time.Time
	sum     float64
	weights [len(bounds)]float64
}

func (h *histogram) observe(seconds, weight float64) {
	at, _ := slices.BinarySearch(bounds[:len(bounds)-1], seconds)
	h.weights[at] += weight
	h.sum += seconds * weight
}

func (h *histogram) absorb(other *histogram) {
	for at, weight := range other.weights {
		h.weights[at] += weight
	}
	h.sum += other.sum
}

// metric rounds each bucket by itself, so that none ever falls.
func (h *histogram) metric(labels ...string) prometheus.Metric {
	var (
		total, zeros uint64
		native       = map[int]int64{}
		classic      []*dto.Bucket
	)
	for at, weight := range h.weights {
		bucket, count := zeroBucket+at, uint64(math.Round(weight))
		total += count
		if bucket == zeroBucket {
			zeros = count
		} else if count > 0 {
			native[bucket] = int64(count)
		}
		if bucket >= firstClassic && bucket <= lastClassic && bucket%classicStep == 0 {
			classic = append(classic, &dto.Bucket{UpperBound: &bounds[at], CumulativeCount: new(total)})
		}
	}
	metric, err := prometheus.NewConstNativeHistogram(latencyDesc, total, h.sum, native, nil, zeros, schema, bounds[0], h.created, labels...)
	if err != nil {
		return prometheus.NewInvalidMetric(latencyDesc, err)
	}
	return bothForms{metric, classic}
}

// bothForms adds classic buckets to a native histogram. The library's own
// histogram has both, but takes no weights.
type bothForms struct {
	prometheus.Metric
	classic []*dto.Bucket
}

func (b bothForms) Write(out *dto.Metric) error {
	if err := b.Metric.Write(out); err != nil {
		return err
	}
	out.Histogram.Bucket = b.classic
	return nil
}
