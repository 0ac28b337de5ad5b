package squad

import (
	"crypto/sha256"
	"encoding/binary"
	"iter"
	"math"
	"math/bits"
)

// Codec turns keys into bytes, and back.
type Codec[K comparable] struct {
	// Size is zero if it varies. Such keys cannot be packed.
	Size int
	// Prefix is how many leading bytes tell the variants of one key apart. They stay when the key loses its name.
	Prefix int
	Append func([]byte, K) []byte
	// Parse reads a key from the start of its input, and says how long it was.
	Parse func([]byte) (key K, size int, err error)
}

// mostKeyBytes bounds Codec.Size.
const mostKeyBytes = 40

// packing holds a digest's keys as bytes. It is in stored files; docs/summaries.md has the fields.
type packing[K comparable] struct {
	codec *Codec[K]
	salt  uint64
	// grain is what a nameless key's weights are counted in, and doubt the most that its ranks are off by.
	grain, doubt float64
	// heaviestNameless is the most that a nameless key weighs.
	heaviestNameless float64
	count            int
	entries          []byte // by ascending fingerprint
}

// packedKey is one entry. Its body begins with the codec's prefix.
type packedKey struct {
	fingerprint uint32
	nameless    bool
	body        []byte
}

func (p *packing[K]) fingerprint(key K, scratch *[]byte) uint32 {
	text := p.codec.Append(binary.LittleEndian.AppendUint64((*scratch)[:0], p.salt), key)
	*scratch = append(text[:8], text[8+p.codec.Prefix:]...)
	sum := sha256.Sum256(*scratch)
	return binary.LittleEndian.Uint32(sum[:])
}

// appendName leaves out the zeros, which most of an IPv4 key or a service's is.
func (c *Codec[K]) appendName(buffer []byte, key K) []byte {
	start := len(buffer)
	buffer = c.Append(buffer, key)
	var whole [mostKeyBytes]byte
	rest := whole[:copy(whole[:], buffer[start+c.Prefix:])]
	mask := start + c.Prefix
	buffer = append(buffer[:mask], make([]byte, c.maskLength())...)
	for i, b := range rest {
		if b != 0 {
			buffer[mask+i/8] |= 1 << (i % 8)
			buffer = append(buffer, b)
		}
	}
	return buffer
}

func (c *Codec[K]) maskLength() int { return (c.Size - c.Prefix + 7) / 8 }

// cutName splits a named entry's body. The name is nil if it is cut short.
func (c *Codec[K]) cutName(body []byte) (name []byte, rest unpacker) {
	length := c.Prefix + c.maskLength()
	if len(body) < length {
		return nil, unpacker{failed: true}
	}
	for _, b := range body[c.Prefix:length] {
		length += bits.OnesCount8(b)
	}
	if len(body) < length {
		return nil, unpacker{failed: true}
	}
	return body[:length], unpacker{rest: body[length:]}
}

// keyRoom holds a key, and any bytes beyond it that a mask could name.
type keyRoom [mostKeyBytes + 8]byte

func (c *Codec[K]) keyOf(name []byte, room *keyRoom) (K, error) {
	clear(room[:])
	copy(room[:], name[:c.Prefix])
	present := name[c.Prefix+c.maskLength():]
	for i, mask := range name[c.Prefix:][:c.maskLength()] {
		for ; mask != 0; mask &= mask - 1 {
			room[c.Prefix+8*i+bits.TrailingZeros8(mask)], present = present[0], present[1:]
		}
	}
	key, _, err := c.Parse(room[:c.Size])
	return key, err
}

// entryCursor walks entries.
type entryCursor struct {
	unpacker
	packedKey
}

func (c *entryCursor) next() bool {
	if len(c.rest) == 0 {
		return false
	}
	fingerprint, header := uint64(c.fingerprint)+min(c.whole(), 1<<32), c.whole()
	if c.failed = c.failed || fingerprint > math.MaxUint32 || header/2 > uint64(len(c.rest)); c.failed {
		return false
	}
	c.packedKey, c.rest = packedKey{uint32(fingerprint), header%2 == 1, c.rest[:header/2]}, c.rest[header/2:]
	return true
}

func (p *packing[K]) all() iter.Seq[packedKey] {
	return func(yield func(packedKey) bool) {
		for c := (entryCursor{unpacker: unpacker{rest: p.entries}}); c.next(); {
			if !yield(c.packedKey) {
				return
			}
		}
	}
}

// entryWriter may write over the entries that are being read, as long as none grows.
type entryWriter struct {
	entries []byte
	last    uint32
	count   int
}

func (w *entryWriter) add(key packedKey) {
	header := 2 * uint64(len(key.body))
	if key.nameless {
		header++
	}
	w.entries = binary.AppendUvarint(binary.AppendUvarint(w.entries, uint64(key.fingerprint-w.last)), header)
	w.entries, w.last, w.count = append(w.entries, key.body...), key.fingerprint, w.count+1
}

// weightGrains make a weight of 1. Sums of such weights are exact, however often they are packed again.
const weightGrains = 1 << 12

func toGrains(weight float64) float64 { return max(math.Round(weight*weightGrains), 1) / weightGrains }

func appendWeight(buffer []byte, weight float64) []byte {
	if weight >= 1<<50 {
		return appendWhole(buffer, 2*uint64(min(weight, 1<<62)))
	}
	grains := uint64(int64(weight*weightGrains + 0.5))
	number := 2*grains + 1
	if grains%weightGrains == 0 {
		number = 2 * grains / weightGrains
	}
	return appendWhole(buffer, number)
}

// A weight's lowest bit says whether it is counted in grains.
var weightUnits = [2]float64{1, 1.0 / weightGrains}

func (u *unpacker) weight() float64 {
	number := u.whole()
	return float64(int64(number/2)) * weightUnits[number%2]
}

func appendAccount(buffer []byte, a *account) []byte {
	buffer = appendWeight(appendWeight(buffer, a.weight), a.missed)
	buffer = appendWeight(appendWhole(buffer, a.records), a.heaviest)
	if a.heaviest > 0 {
		buffer = appendWhole(buffer, uint64(squaresCode(a.squares)))
	}
	var below float64
	for _, s := range a.steps {
		buffer = appendWhole(buffer, uint64(int64(s.value-below)))
		buffer, below = appendWeight(appendWeight(buffer, s.weight), s.gap), s.value
	}
	return buffer
}

// squaresCode rounds up to 20 bits of precision, which fit four bytes.
func squaresCode(squares float64) uint32 {
	return (math.Float32bits(float32(min(squares, 1e38))) + 7) >> 3
}

// account reads all of a named entry but its steps.
func (u *unpacker) account() (a account) {
	a.weight, a.missed, a.records, a.heaviest = u.weight(), u.weight(), u.whole(), u.weight()
	if a.heaviest > 0 {
		a.squares = float64(math.Float32frombits(uint32(u.whole()) << 3))
	}
	return a
}

// appendSteps reads the rest of a named entry.
func (u *unpacker) appendSteps(steps []step) []step {
	for value := 0.0; len(u.rest) > 0; {
		value += float64(u.whole())
		steps = append(steps, step{value, u.weight(), u.weight()})
	}
	return steps
}

// heaviestsPerDoubling are the codes for a nameless key's heaviest record. Zero says that none was sampled.
const heaviestsPerDoubling = 4

// appendNameless keeps only so many values that no rank is off by more than room, before the weights
// are rounded to grains. It raises the estimate as late as it may, and then as far.
// The doubt is more than the room only where the steps had more.
func appendNameless(buffer []byte, a *account, grain, room float64) (_ []byte, doubt float64) {
	var heaviest uint64
	if a.heaviest > 0 {
		heaviest = 1 + uint64(math.Ceil(heaviestsPerDoubling*math.Log2(max(a.heaviest, 1))))
	}
	buffer = appendWhole(appendWhole(buffer, a.records), heaviest)
	var least, estimate, below float64
	for i, s := range a.steps {
		least += s.weight
		most, slack := least, max(room, 0)
		if i+1 < len(a.steps) {
			most += a.steps[i+1].gap
			slack = max(slack, (most-least)/2)
		}
		if doubt = max(doubt, slack); i+1 < len(a.steps) && estimate >= most-slack {
			continue
		}
		if grains := math.Round((min(a.weight, least+slack) - estimate) / grain); grains > 0 {
			buffer = appendWhole(appendWhole(buffer, uint64(s.value-below)), uint64(grains))
			estimate, below = estimate+grains*grain, s.value
		}
	}
	return buffer, doubt
}

// nameless reads an entry of that sort. Such a key may have had a past of up to the floor.
func (p *packing[K]) nameless(body []byte, floor float64, steps []step) (a account, ok bool) {
	if len(body) < p.codec.Prefix {
		return a, false
	}
	u := unpacker{rest: body[p.codec.Prefix:]}
	a.records, a.missed, a.steps = u.whole(), floor, steps
	heaviest := u.whole()
	for value := 0.0; len(u.rest) > 0; {
		value += float64(u.whole())
		weight := float64(u.whole()) * p.grain
		a.steps, a.weight = append(a.steps, step{value: value, weight: weight}), a.weight+weight
	}
	if heaviest > 0 {
		a.heaviest = min(math.Exp2(float64(heaviest-1)/heaviestsPerDoubling), a.weight+p.grain)
		a.squares = a.heaviest * a.weight
	}
	return a, !u.failed
}
