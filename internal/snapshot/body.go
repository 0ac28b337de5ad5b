package snapshot

import (
	"bytes"
	"cmp"
	"encoding/json"
	"io"
	"time"

	"xdpquant/internal/flow"
	"xdpquant/internal/query"
	"xdpquant/internal/squad"
	"xdpquant/internal/summary"
	"xdpquant/internal/summary/outcomes"
)

const maxHeaderBytes = 16 << 20

// header is part of the format, so it borrows no type that could change.
type header struct {
	Weight     string                 `json:"weight"`
	Unit       string                 `json:"unit"`
	Theta      float64                `json:"theta"`
	Epsilon    float64                `json:"epsilon"`
	Delta      float64                `json:"delta"`
	Algorithm  string                 `json:"algorithm"`
	Sketch     string                 `json:"sketch,omitempty"`
	SubnetV4   int                    `json:"subnet_v4"`
	SubnetV6   int                    `json:"subnet_v6"`
	Incomplete bool                   `json:"incomplete"`
	Instance   string                 `json:"instance,omitempty"`
	From       time.Time              `json:"from,omitzero"`
	To         time.Time              `json:"to,omitzero"`
	Parts      []partHeader           `json:"parts,omitempty"`
	Labels     map[string]labelHeader `json:"labels,omitempty"`
	// Statuses is set if a records file had any.
	Statuses  bool                      `json:"statuses,omitempty"`
	Listeners map[string]listenerHeader `json:"listeners,omitempty"`
}

type labelHeader struct {
	Name  string `json:"name,omitempty"`
	Owner string `json:"owner,omitempty"`
}

type listenerHeader struct {
	Queued  uint32 `json:"queued"`
	Backlog uint32 `json:"backlog"`
	Drops   uint32 `json:"drops"`
}

type partHeader struct {
	Kind    string        `json:"kind"`
	By      string        `json:"by"`
	Digests int           `json:"digests"`
	Recent  int           `json:"recent,omitempty"`
	Floors  []floorHeader `json:"floors,omitempty"`
	Waits   []waitsHeader `json:"waits,omitempty"`
}

// Check tells whether Write would refuse a snapshot.
func Check(s Snapshot) error {
	_, err := measure(func(out *blockWriter) { writeBody(out, s) })
	return err
}

// Write writes the whole file, a block at a time. If the snapshot cannot be stored, it writes nothing.
func Write(file io.Writer, s Snapshot) error {
	return seal(file, func(out *blockWriter) { writeBody(out, s) })
}

func writeBody(out *blockWriter, s Snapshot) {
	h := header{
		Weight: string(s.Weight), Unit: s.Unit, Theta: s.Theta, Epsilon: s.Epsilon, Delta: s.Delta,
		Algorithm: string(s.Algorithm), Sketch: string(s.Sketch), SubnetV4: s.Prefixes.IPv4, SubnetV6: s.Prefixes.IPv6,
		Incomplete: s.Incomplete, Instance: s.Instance, Labels: map[string]labelHeader{},
		Statuses: s.Keyed != nil && !s.Keyed.Unread, Listeners: map[string]listenerHeader{},
	}
	for key, listener := range s.Listeners {
		h.Listeners[key] = listenerHeader(listener)
	}
	for key, described := range s.Labels {
		h.Labels[key] = labelHeader(described)
	}
	if s.Span != nil {
		h.From, h.To = s.Span.From.UTC(), s.Span.To.UTC()
	}
	for _, part := range s.Parts {
		h.Parts = append(h.Parts, partHeader{part.Kind.String(), part.By.String(), len(part.Digests), part.Recent, writeFloors(part.Floors), writeWaits(part.Waits)})
	}
	text, err := json.Marshal(h)
	out.err = cmp.Or(out.err, err)
	out.write(text)
	if s.Keyed != nil {
		writeDigest(out, *s.Keyed, textKeys)
	}
	for _, part := range s.Parts {
		for _, digest := range part.Digests {
			if writeDigest(out, digest, directedKeys); digest.Unread {
				out.err = errOlder
			}
		}
	}
}

// Decode reads a whole file. Its errors name the cause and the remedy.
func Decode(file io.Reader) (Snapshot, error) {
	var body bytes.Buffer // Its memory follows the bytes that are really there, not the size that is claimed.
	found, err := unseal(&body, file)
	if err != nil {
		return Snapshot{}, err
	}
	s, err := decodeBody(body.Bytes(), found)
	if err != nil {
		return Snapshot{}, damaged(err.Error())
	}
	return s, nil
}

func decodeBody(body []byte, version uint32) (s Snapshot, err error) {
	text, rest, ok := cutBlock(body)
	if !ok || len(text) > maxHeaderBytes {
		return s, errBlocks
	}
	var h header
	if err := json.Unmarshal(text, &h); err != nil {
		return s, err
	}
	if s, err = h.settings(); err != nil {
		return s, err
	}
	digests := &blockReader{rest, version}
	if len(h.Parts) == 0 {
		s.Keyed = new(outcomes.Digest[string])
		*s.Keyed, err = readDigest(digests, textKeys)
		s.Keyed.Unread = !h.Statuses
	}
	for i := 0; i < len(h.Parts) && err == nil; i++ {
		var part summary.Part
		part, err = h.Parts[i].read(digests)
		s.Parts = append(s.Parts, part)
	}
	if err == nil && len(digests.rest) > 0 {
		err = errBlocks
	}
	return s, err
}

func (h header) settings() (Snapshot, error) {
	s := Snapshot{
		Parameters: query.Parameters{
			Weight: query.Weight(h.Weight), Theta: h.Theta, Epsilon: h.Epsilon, Delta: h.Delta,
			Algorithm: squad.Algorithm(h.Algorithm), Sketch: squad.SketchKind(h.Sketch),
		},
		Unit: h.Unit, Prefixes: flow.Prefixes{IPv4: h.SubnetV4, IPv6: h.SubnetV6}, Instance: h.Instance, Incomplete: h.Incomplete,
	}
	if len(h.Labels) > 0 {
		s.Labels = map[string]Described{}
	}
	for key, label := range h.Labels {
		s.Labels[key] = Described(label)
	}
	if len(h.Listeners) > 0 {
		s.Listeners = map[string]query.Listener{}
	}
	for key, listener := range h.Listeners {
		s.Listeners[key] = query.Listener(listener)
	}
	if !h.To.IsZero() {
		s.Span = &query.Span{From: h.From, To: h.To, Seconds: h.To.Sub(h.From).Seconds()}
	}
	return s, cmp.Or(squad.Config{Theta: h.Theta, Epsilon: h.Epsilon, Delta: h.Delta}.Validate(), s.Prefixes.Validate())
}

func (h partHeader) read(digests *blockReader) (part summary.Part, err error) {
	if part.Kind, err = flow.ParseKind(h.Kind); err != nil {
		return part, err
	}
	if part.Recent = h.Recent; h.Recent < 0 || h.Recent > max(h.Digests, 0) {
		return part, errBlocks
	}
	if part.Floors, err = readFloors(h.Floors); err != nil {
		return part, err
	}
	if part.Waits, err = readWaits(h.Waits); err != nil {
		return part, err
	}
	part.By, err = flow.ParseGrouping(h.By)
	keys := flowKeys
	if digests.version < outcomesVersion {
		keys = firstKeys
	} else if part.By == flow.ByService && part.Kind.IsRoundTrip() {
		keys = directedKeys
	}
	for i := 0; i < h.Digests && err == nil; i++ {
		var digest outcomes.Digest[flow.Key]
		digest, err = readDigest(digests, keys)
		part.Digests = append(part.Digests, digest)
	}
	return part, err
}
