package squad

// square is SQUAD with no counters, so that every key is known from the
// reservoir alone.
type square[K comparable] struct{ *squad[K] }

func (s square[K]) Insert(key K, value, weight, inclusion float64) {
	if !usable(value, weight) {
		return
	}
	s.total += weight
	s.records++
	if !s.reservoir.skips(weight, s.total) {
		s.reservoir.offer(&sample[K]{key, inclusion < 1, s.records, value, weight}, s.total)
	}
}
