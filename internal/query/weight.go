package query

import "fmt"

// Weight is what "heavy" and "rank" count.
type Weight string

// The values of --weight.
const (
	Packets Weight = "packets"
	Bytes   Weight = "bytes"
)

// ParseWeight checks a value of --weight.
func ParseWeight(name string) (Weight, error) {
	if weight := Weight(name); weight == Packets || weight == Bytes {
		return weight, nil
	}
	return "", fmt.Errorf("unknown weight %q: choose from packets, bytes", name)
}

// The weights of a records file, beside Bytes.
const (
	// Records counts each row once.
	Records Weight = "records"
	// Weighted counts each row by a column of the file.
	Weighted Weight = "weight"
)
