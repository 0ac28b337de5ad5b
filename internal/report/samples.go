package report

import (
	"strconv"

	"xdpquant/internal/flow"
)

// SamplesHeader names the columns of AppendSamples.
func SamplesHeader(listing flow.Listing) string {
	const columns = "time,kind,proto,src,sport,dst,dport,latency_ns,packets,bytes"
	if listing.All {
		return columns + ",outcome,symptom,toward\n"
	}
	return columns + "\n"
}

// AppendSamples appends one line of CSV for each record that is listed. No cell needs quoting.
func AppendSamples(text []byte, records []flow.Record, listing flow.Listing) []byte {
	for i := range records {
		record := &records[i]
		if !listing.Has(record) {
			continue
		}
		text = append(appendSeconds(text, record.Time), ',')
		text = append(append(text, record.Kind.String()...), ',')
		text = append(append(text, record.Key.Proto.String()...), ',')
		text = appendEndpoint(text, record.Key.Src, record.Key.SrcPort)
		text = appendEndpoint(text, record.Key.Dst, record.Key.DstPort)
		text = append(strconv.AppendInt(text, int64(record.Latency), 10), ',')
		text = append(appendWeight(text, record.Packets), ',')
		text = appendWeight(text, record.Bytes)
		if listing.All {
			text = append(append(text, ','), record.Outcome.String()...)
			text = append(append(append(text, ','), record.Sign.Symptom.String()...), ',')
			if record.Sign.IsTrouble() {
				text = append(text, record.Sign.Toward().String()...)
			}
		}
		text = append(text, '\n')
	}
	return text
}

func appendSeconds(text []byte, nanoseconds int64) []byte {
	const second = 1_000_000_000
	magnitude := uint64(nanoseconds)
	if nanoseconds < 0 {
		text, magnitude = append(text, '-'), -magnitude
	}
	text = strconv.AppendUint(text, magnitude/second, 10)
	// A leading 1 keeps the fraction's zeros, and then gives way to the point.
	point := len(text)
	text = strconv.AppendUint(text, second+magnitude%second, 10)
	text[point] = '.'
	return text
}

func appendEndpoint(text []byte, addr flow.Addr, port uint16) []byte {
	text = append(addr.IP().AppendTo(text), ',')
	return append(strconv.AppendUint(text, uint64(port), 10), ',')
}

func appendWeight(text []byte, weight float64) []byte {
	if whole := int64(weight); float64(whole) == weight {
		return strconv.AppendInt(text, whole, 10)
	}
	return strconv.AppendFloat(text, weight, 'f', -1, 64)
}
