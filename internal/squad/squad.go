package squad

import (
	"cmp"
	"iter"
	"math"
	"slices"
)

// MaxBytes estimates the most memory that a summary will hold.
func MaxBytes[K comparable](c Config) float64 { return 160 / c.Theta / math.Pow(c.Epsilon, 1.5) }

// squad for now keeps every record, and its intervals ignore sampling.
type squad[K comparable] struct {
	config Config
	index  map[K]int
	all    Answer[K]
}

func newSquad[K comparable](c Config) *squad[K] { return &squad[K]{config: c, index: map[K]int{}} }

func (s *squad[K]) Insert(key K, value, weight, _ float64) {
	at, ok := s.index[key]
	if !ok {
		at = len(s.all.Items)
		s.index[key] = at
		s.all.Items = append(s.all.Items, Item[K]{Key: key, Distribution: &Distribution{}})
	}
	item := &s.all.Items[at]
	item.Weight += weight
	item.Records++
	item.Distribution.points = append(item.Distribution.points, [2]float64{value, weight})
	s.all.Total += weight
	s.all.Records++
}

func (s *squad[K]) Top(limit int, match func(K) bool) Answer[K] {
	answer := Answer[K]{Total: s.all.Total, Records: s.all.Records}
	for _, item := range s.all.Items {
		if match == nil || match(item.Key) {
			item.Heavy = item.Weight >= s.config.Theta*answer.Total
			item.Distribution = &Distribution{slices.Clone(item.Distribution.points), item.Weight}
			answer.Items = append(answer.Items, item)
		}
	}
	slices.SortStableFunc(answer.Items, func(a, b Item[K]) int { return cmp.Compare(b.Weight, a.Weight) })
	if limit > 0 && limit < len(answer.Items) {
		answer.Items = answer.Items[:limit]
	}
	return answer
}

func (s *squad[K]) Bytes() int { return 16 * int(s.all.Records) }

// Distribution holds the values of one key.
type Distribution struct {
	points [][2]float64
	total  float64
}

// Points yields each value and its weight, ascending.
func (d *Distribution) Points() iter.Seq2[float64, float64] {
	slices.SortFunc(d.points, func(a, b [2]float64) int { return cmp.Compare(a[0], b[0]) })
	return func(yield func(float64, float64) bool) {
		for _, p := range d.points {
			if !yield(p[0], p[1]) {
				return
			}
		}
	}
}

// Quantile returns the smallest value with at least q of the weight at or below it.
func (d *Distribution) Quantile(q float64) Estimate {
	var sum, last float64
	for value, weight := range d.Points() {
		last = value
		if sum += weight; sum >= q*d.total*(1-1e-12) {
			break
		}
	}
	return Estimate{last, last, last}
}
