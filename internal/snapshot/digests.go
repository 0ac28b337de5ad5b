package snapshot

import (
	"errors"
	"io"

	"xdpquant/internal/squad"
	"xdpquant/internal/summary/outcomes"
)

var (
	errBlocks = errors.New("its blocks do not match its header")
	errOlder  = errors.New("a snapshot of an older version cannot be saved again, as it would claim to have no failures: copy the file")
)

// blockWriter writes a body, and keeps the first error.
type blockWriter struct {
	to      io.Writer
	length  uint64
	scratch []byte
	err     error
}

func (out *blockWriter) write(block []byte) {
	out.length += 4 + uint64(len(block))
	for _, bytes := range [][]byte{order.AppendUint32(nil, uint32(len(block))), block} {
		if out.err == nil {
			_, out.err = out.to.Write(bytes)
		}
	}
}

func writeDigest[K comparable](out *blockWriter, digest outcomes.Digest[K], keys *squad.Codec[K]) {
	if !digest.HasOutcomes() {
		out.err = errOlder
		return
	}
	writeBlock(out, digest.Timed, keys)
	for _, side := range digest.Sides {
		writeBlock(out, side, outcomes.NotedCodec(keys))
	}
}

func writeBlock[K comparable](out *blockWriter, digest *squad.Digest[K], keys *squad.Codec[K]) {
	out.scratch = squad.AppendDigest(out.scratch[:0], digest, keys)
	out.write(out.scratch)
}

// blockReader hands out the blocks of a body in turn.
type blockReader struct {
	rest    []byte
	version uint32
}

func readDigest[K comparable](in *blockReader, keys *squad.Codec[K]) (digest outcomes.Digest[K], err error) {
	digest.Unread = in.version < symptomsVersion
	digest.Timed, err = readBlock(in, keys)
	for i := 0; i < len(digest.Sides) && in.version >= outcomesVersion && err == nil; i++ {
		digest.Sides[i], err = readBlock(in, outcomes.NotedCodec(keys))
	}
	return digest, err
}

func readBlock[K comparable](in *blockReader, keys *squad.Codec[K]) (*squad.Digest[K], error) {
	block, rest, ok := cutBlock(in.rest)
	if !ok {
		return nil, errBlocks
	}
	in.rest = rest
	return squad.ParseDigest(block, keys)
}
