package squad

// queueSize records are applied together, so that their cache misses overlap.
const queueSize = 64

func (s *squad[K]) Insert(key K, value, weight, inclusion float64) {
	if !usable(value, weight) {
		return
	}
	next := &s.queue[s.queued]
	next.key, next.value, next.weight, next.sampled = key, value, weight, inclusion < 1
	if s.queued++; s.queued == len(s.queue) {
		s.drain()
	}
}

// drain applies the queued records in order. When it runs affects no answer.
func (s *squad[K]) drain() {
	queue := s.queue[:s.queued]
	var hashes [queueSize]uint32
	for i := range queue {
		hashes[i] = s.table.hash(&queue[i].key)
	}
	s.table.touch(hashes[:len(queue)])
	for i := range queue {
		s.apply(&queue[i], hashes[i])
	}
	s.queued = 0
}

// touch reads what records with these hashes will probably need. Its reads do
// not wait for each other, as those of one record after another would.
func (t *table[K]) touch(hashes []uint32) {
	if len(t.entries) == 0 {
		return
	}
	var tracks [queueSize + 1]*track
	var sum float64
	found := 0
	for _, hash := range hashes {
		slot := max(*t.index.head(hash), 1) - 1
		tracked := &t.entries[slot]
		sum += t.counts[slot] + float64(uint64(t.index.links[slot].hash)+tracked.since)
		tracks[found] = tracked.track
		if tracked.track != nil {
			found++
		}
	}
	for _, track := range tracks[:found] {
		sum += track.weight + track.sketch.Touch()
	}
	t.touched = sum
}
