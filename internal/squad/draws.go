package squad

import "math/rand/v2"

// purpose tells the generators of one seed apart, since the proofs need their
// draws to be independent.
type purpose uint64

const (
	reservoirDraws purpose = iota
	sketchDraws
	filterDraws
)

func seedFor(seed uint64, use purpose) (high, low uint64) {
	mixer := rand.NewPCG(seed, uint64(use))
	return mixer.Uint64(), mixer.Uint64()
}

func generator(seed uint64, use purpose) *rand.Rand { return rand.New(rand.NewPCG(seedFor(seed, use))) }
