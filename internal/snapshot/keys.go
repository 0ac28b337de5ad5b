package snapshot

import (
	"unicode/utf8"

	"xdpquant/internal/flow"
	"xdpquant/internal/squad"
	"xdpquant/internal/summary"
)

var (
	// Only a service's round trips have directions. Version 1 lacks the byte for them.
	directedKeys = summary.KeyCodec
	flowKeys     = &squad.Codec[flow.Key]{Size: flow.KeyBytes, Append: flow.AppendKey, Parse: parseFlowKey}
	firstKeys    = &squad.Codec[flow.Key]{Parse: parseFirstKey}
	textKeys     = &squad.Codec[string]{Append: appendTextKey, Parse: parseTextKey}
)

func parseFlowKey(data []byte) (flow.Key, int, error) {
	key, size, err := flow.ParseKey(data)
	if key.Toward != flow.Undirected {
		return flow.Key{}, 0, flow.ErrBadKey
	}
	return key, size, err
}

func parseFirstKey(data []byte) (flow.Key, int, error) {
	const size = flow.KeyBytes - 1
	if len(data) < size {
		return flow.Key{}, 0, flow.ErrBadKey
	}
	key, _, err := flow.ParseKey(append(data[:size:size], byte(flow.Undirected)))
	return key, size, err
}

func appendTextKey(buffer []byte, key string) []byte { return appendBlock(buffer, []byte(key)) }

func parseTextKey(data []byte) (string, int, error) {
	text, rest, ok := cutBlock(data)
	if !ok || !utf8.Valid(text) {
		return "", 0, flow.ErrBadKey
	}
	return string(text), len(data) - len(rest), nil
}

// appendBlock puts the length first.
func appendBlock(buffer, block []byte) []byte {
	return append(order.AppendUint32(buffer, uint32(len(block))), block...)
}

func cutBlock(data []byte) (block, rest []byte, ok bool) {
	if len(data) < 4 || uint64(order.Uint32(data)) > uint64(len(data)-4) {
		return nil, nil, false
	}
	end := 4 + order.Uint32(data)
	return data[4:end], data[end:], true
}
