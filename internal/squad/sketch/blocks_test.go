package sketch

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestBlocksKeepTheirContentsWhenMoved(t *testing.T) {
	var arena blocks[Point]
	var held, want [50][]Point
	for i := range held {
		arena.owners = append(arena.owners, &held[i])
	}
	random, peak := rand.New(rand.NewPCG(1, 1)), 0
	for round := range 5000 {
		i, more := random.IntN(len(held)), 1+random.IntN(100)
		if random.IntN(3) == 0 {
			arena.put(&held[i])
			want[i] = nil
		}
		before := arena.used
		arena.grow(&held[i], len(held[i])+more)
		peak = max(peak, before+cap(held[i]))
		added := slices.Repeat([]Point{{float64(round), 1}}, more)
		held[i], want[i] = append(held[i], added...), append(want[i], added...)
		if !slices.EqualFunc(held[:], want[:], slices.Equal) || cap(arena.arena) > peak+peak/8 {
			t.Fatalf("round %d: a block changed, or the arena holds %d for a peak of %d", round, cap(arena.arena), peak)
		}
	}
}
