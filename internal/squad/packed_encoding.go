package squad

import (
	"encoding/binary"
	"math"
)

// packedType marks a packed digest, in the place of the basis.
const packedType = 3

func appendPacked[K comparable](buffer []byte, d *Digest[K]) []byte {
	p := d.packed
	buffer = appendFloats(append(buffer, packedType), d.total, d.floor, p.grain, p.doubt, p.heaviestNameless)
	buffer = binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(buffer, p.salt), d.records)
	return append(buffer, p.entries...)
}

// parsePacked checks every entry, so that later readers need not. The digest keeps the data.
func parsePacked[K comparable](in *decoder, codec *Codec[K]) (*Digest[K], error) {
	p := &packing[K]{codec: codec}
	d := &Digest[K]{total: in.weight(), floor: in.weight(), threshold: math.Inf(1), packed: p}
	p.grain, p.doubt, p.heaviestNameless = in.number(0, 1<<62), in.weight(), in.weight()
	p.salt, d.records, p.entries = in.word(), in.records(), in.rest
	in.require(codec.Size > 0, "is packed, which these keys cannot be")
	in.require(d.total > 0 || len(p.entries) == 0, "has keys but no weight")
	var room keyRoom
	var steps []step
	cursor := entryCursor{unpacker: unpacker{rest: p.entries}}
	for ; in.err == nil && cursor.next(); p.count++ {
		a, whole := account{}, false
		if cursor.nameless {
			a, whole = p.nameless(cursor.body, d.floor, steps[:0])
			in.require(p.heaviestNameless > 0, "has a key without a name")
		} else if name, rest := codec.cutName(cursor.body); name != nil {
			_, err := codec.keyOf(name, &room)
			in.require(err == nil, "has a bad key")
			a = rest.account()
			a.steps = rest.appendSteps(steps[:0])
			whole = !rest.failed
		}
		in.require(whole, "is cut short")
		in.require(a.records <= maxRecords && a.squares >= 0 && a.squares <= math.MaxFloat64, "has a number out of range")
		in.checkSteps(&a)
		steps = a.steps
	}
	if in.require(!cursor.failed, "is cut short"); in.err != nil {
		return nil, in.err
	}
	return d, nil
}
