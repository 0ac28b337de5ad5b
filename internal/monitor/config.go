package monitor

import (
	"errors"
	"fmt"
	"time"

	"xdpquant/internal/flow"
	"xdpquant/internal/squad"
)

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

// Config says which summaries to keep. The first kind and the first grouping
// answer the queries that name none.
type Config struct {
	Kinds     []flow.Kind
	Groupings []flow.Grouping
	Prefixes  flow.Prefixes
	Weight    Weight
	Summary   squad.Config
	// Window is how long records are remembered; 0 is for ever.
	Window time.Duration
	// Clock is the system's if it is nil.
	Clock Clock
}

// Validate names the first setting that is out of range.
func (c Config) Validate() error {
	if len(c.Kinds) == 0 || len(c.Groupings) == 0 {
		return errors.New("name at least one kind and one grouping")
	}
	if _, err := ParseWeight(string(c.Weight)); err != nil {
		return err
	}
	if err := c.Prefixes.Validate(); err != nil {
		return err
	}
	if c.Window != 0 && c.Window < MinWindow {
		return fmt.Errorf("window is %s: it must be at least %s, or 0 to never forget", c.Window, MinWindow)
	}
	return c.Summary.Validate()
}

// MaxBytes returns the most memory that the summaries and slices of a valid Config can hold.
func (c Config) MaxBytes() float64 {
	perView := squad.MaxBytes[flow.Key](c.summary())
	if c.Window > 0 {
		perView += (windowSlices - 1) * squad.MaxDigestBytes[flow.Key](c.Summary)
	}
	return float64(len(c.Kinds)*len(c.Groupings)) * perView
}

func (c Config) summary() squad.Config {
	c.Summary.Sliced = c.Window > 0
	return c.Summary
}

func (c Config) parameters() Parameters { return parameters(c.Summary, c.Weight) }
