package squad

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
)

// The encoding is in stored files, so it must never change. docs/summaries.md has the fields.
const (
	encodedStep    = 3 * 8
	encodedAccount = 8 * 8
	// maxWeight and maxRecords leave room to add up many digests.
	maxWeight  = 1e290
	maxRecords = 1 << 53
)

// AppendDigest appends the encoding of a digest.
func AppendDigest[K comparable](buffer []byte, d *Digest[K], codec *Codec[K]) []byte {
	if d.packed != nil {
		return appendPacked(buffer, d)
	}
	buffer = appendFloats(append(buffer, byte(d.basis)), d.total, d.floor, d.threshold)
	buffer = appendCounts(buffer, d.records, len(d.keys))
	for i := range d.keys {
		k := &d.keys[i]
		buffer = appendFloats(codec.Append(buffer, k.key), k.weight, k.recalled, k.missed, k.spread, k.heaviest, k.squares)
		buffer = appendCounts(buffer, k.records, len(k.steps))
		for _, s := range k.steps {
			buffer = appendFloats(buffer, s.value, s.weight, s.gap)
		}
	}
	return buffer
}

func appendFloats(buffer []byte, numbers ...float64) []byte {
	for _, number := range numbers {
		buffer = binary.LittleEndian.AppendUint64(buffer, math.Float64bits(number))
	}
	return buffer
}

func appendCounts(buffer []byte, records uint64, length int) []byte {
	return binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(buffer, records), uint64(length))
}

// ParseDigest decodes and checks a digest that takes up all of the data.
func ParseDigest[K comparable](data []byte, codec *Codec[K]) (*Digest[K], error) {
	if len(data) == 0 || data[0] > packedType {
		return nil, errors.New("a digest is of no known type")
	}
	in := &decoder{rest: data[1:]}
	if data[0] == packedType {
		return parsePacked(in, codec)
	}
	d := &Digest[K]{basis: basis(data[0]), total: in.weight(), floor: in.weight(), threshold: in.number(0, math.Inf(1)), records: in.records()}
	d.keys = make([]digestKey[K], in.length(encodedAccount+encodedStep))
	in.require(d.total > 0 || len(d.keys) == 0, "has keys but no weight")
	in.require(d.threshold <= maxWeight || d.basis == byCounters, "has a number out of range")
	for i := 0; i < len(d.keys) && in.err == nil; i++ {
		key, size, err := codec.Parse(in.rest)
		if err != nil {
			return nil, fmt.Errorf("a digest has a bad key: %w", err)
		}
		in.take(size)
		d.keys[i] = digestKey[K]{key, in.account()}
	}
	if in.require(len(in.rest) == 0, "has bytes after its end"); in.err != nil {
		return nil, in.err
	}
	return d, nil
}

// decoder keeps the first error, and reads zeros after it.
type decoder struct {
	rest []byte
	err  error
}

func (in *decoder) require(holds bool, otherwise string) {
	if !holds && in.err == nil {
		in.rest, in.err = nil, errors.New("a digest "+otherwise)
	}
}

func (in *decoder) take(size int) (taken []byte) {
	if in.require(size >= 0 && size <= len(in.rest), "is cut short"); in.err == nil {
		taken, in.rest = in.rest[:size], in.rest[size:]
	}
	return taken
}

func (in *decoder) word() uint64 {
	if bytes := in.take(8); bytes != nil {
		return binary.LittleEndian.Uint64(bytes)
	}
	return 0
}

func (in *decoder) number(least, most float64) float64 {
	number := math.Float64frombits(in.word())
	in.require(number >= least && number <= most, "has a number out of range")
	return number
}

func (in *decoder) weight() float64 { return in.number(0, maxWeight) }

func (in *decoder) records() uint64 {
	records := in.word()
	in.require(records <= maxRecords, "has a number out of range")
	return records
}

// length reads the number of elements that follow, each of at least size bytes.
func (in *decoder) length(size int) int {
	length := in.word()
	if in.require(length <= uint64(len(in.rest)/size), "is cut short"); in.err != nil {
		return 0
	}
	return int(length)
}

func (in *decoder) account() (a account) {
	a.weight, a.recalled, a.missed, a.spread, a.heaviest = in.weight(), in.weight(), in.weight(), in.weight(), in.weight()
	a.squares, a.records = in.number(0, math.MaxFloat64), in.records()
	a.steps = make([]step, in.length(encodedStep))
	for i := range a.steps {
		a.steps[i] = step{in.number(-math.MaxFloat64, math.MaxFloat64), in.weight(), in.number(0, math.MaxFloat64)}
	}
	in.checkSteps(&a)
	return a
}

func (in *decoder) checkSteps(a *account) {
	var sum float64
	for i, s := range a.steps {
		in.require(s.gap <= 2*a.weight, "has a number out of range")
		in.require(i == 0 || s.value > a.steps[i-1].value, "has values out of order")
		sum += s.weight
	}
	in.require(sum > 0 && a.records > 0, "has a key with no values")
	in.require(math.Abs(sum-a.weight) <= sum/1024, "has weights that do not add up")
}
