package outcomes

import (
	"encoding/binary"
	"errors"

	"xdpquant/internal/squad"
)

const noteBytes = 2

// NotedCodec puts the note before the key.
func NotedCodec[K comparable](keys *squad.Codec[K]) *squad.Codec[Noted[K]] {
	codec := &squad.Codec[Noted[K]]{
		Prefix: noteBytes,
		Append: func(buffer []byte, noted Noted[K]) []byte {
			return keys.Append(binary.LittleEndian.AppendUint16(buffer, uint16(noted.Note)), noted.Key)
		},
		Parse: func(data []byte) (Noted[K], int, error) {
			if len(data) < noteBytes {
				return Noted[K]{}, 0, errors.New("a note is cut short")
			}
			key, size, err := keys.Parse(data[noteBytes:])
			return Noted[K]{key, Note(binary.LittleEndian.Uint16(data))}, noteBytes + size, err
		},
	}
	if keys.Size > 0 {
		codec.Size = noteBytes + keys.Size
	}
	return codec
}

// Sizes are bytes, for each of a Summary's four parts: the exact latencies, and then the sides.
type Sizes [1 + sideCount]float64

// Sum adds them up.
func (s Sizes) Sum() (sum float64) {
	for _, size := range s {
		sum += size
	}
	return sum
}

// Times scales them.
func (s Sizes) Times(factor float64) Sizes {
	for i := range s {
		s[i] *= factor
	}
	return s
}

// unboundShare is the part of the failures' room that handshakes and tags are sure of. The bound does not rest on them.
const unboundShare = 0.25

// NeededBytes is squad.NeededBytes for each part. Where all records are handshakes, no other failures need room.
func NeededBytes(config squad.Config, nameBytes int, onlyHandshakes bool) (open, closed Sizes) {
	open[0], closed[0] = squad.NeededBytes(config, nameBytes)
	sideOpen, sideClosed := squad.NeededBytes(sideConfig(config, 0), noteBytes+nameBytes)
	for side, share := range [sideCount]float64{failures: 1, handshakes: unboundShare, tags: unboundShare} {
		if side != failures || !onlyHandshakes {
			open[1+side], closed[1+side] = share*sideOpen, share*sideClosed
		}
	}
	return open, closed
}

// sideBatchShare is the size of a side's buffer beside that of the exact latencies, as their digests are smaller too.
const sideBatchShare = 8

// BufferBytes is the memory of the records that wait in a packed summary.
func BufferBytes[K comparable](batch int) float64 {
	return float64(squad.BufferBytes[K](batch) + sideCount*squad.BufferBytes[Noted[K]](batch/sideBatchShare))
}

// NewPacked returns a summary of squad.NewPacked's, which merges so many records at a time.
func NewPacked[K comparable](config squad.Config, codec *squad.Codec[K], batch int, room Sizes) *Summary[K] {
	s := &Summary[K]{Timed: squad.NewPacked(config, codec, squad.Room{Records: batch, Bytes: int(room[0])})}
	for side := range s.sides {
		s.sides[side] = squad.NewPacked(sideConfig(config, side), NotedCodec(codec), squad.Room{Records: batch / sideBatchShare, Bytes: int(room[1+side])})
	}
	return s
}

// Sizes are those of a digest that has outcomes.
func (d Digest[K]) Sizes() (sizes Sizes) {
	sizes[0] = float64(d.Timed.Bytes())
	for side, digest := range d.Sides {
		sizes[1+side] = float64(digest.Bytes())
	}
	return sizes
}

// Close is squad's Close for each part of a packed digest.
func (d Digest[K]) Close(config squad.Config) Digest[K] {
	d.Timed = d.Timed.Close(config)
	for side, digest := range d.Sides {
		d.Sides[side] = digest.Close(sideConfig(config, side))
	}
	return d
}

// Fit is squad's Fit for each part of a closed digest.
func (d Digest[K]) Fit(config squad.Config, room Sizes) Digest[K] {
	d.Timed = d.Timed.Fit(config, int(room[0]))
	for side, digest := range d.Sides {
		d.Sides[side] = digest.Fit(sideConfig(config, side), int(room[1+side]))
	}
	return d
}
