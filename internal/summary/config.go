package summary

import (
	"errors"
	"fmt"
	"time"

	"xdpquant/internal/flow"
	"xdpquant/internal/query"
	"xdpquant/internal/squad"
)

// Config says which summaries to keep. The first kind and the first grouping
// answer the queries that name none.
type Config struct {
	Kinds     []flow.Kind
	Groupings []flow.Grouping
	Prefixes  flow.Prefixes
	// Namer is needed for flow.ByName.
	Namer   flow.Namer
	Weight  query.Weight
	Summary squad.Config
	// Window is how long records are remembered; 0 is for ever.
	Window time.Duration
	// Timeout is the longest that a record can come after its draw.
	Timeout time.Duration
	// Clock is the system's if it is nil.
	Clock Clock
	Room  Room
}

// Validate names the first setting that is out of range.
func (c Config) Validate() error {
	if len(c.Kinds) == 0 || len(c.Groupings) == 0 {
		return errors.New("name at least one kind and one grouping")
	}
	if _, err := query.ParseWeight(string(c.Weight)); err != nil {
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

func (c Config) summary() squad.Config {
	c.Summary.Sliced = c.Window > 0
	return c.Summary
}

// Parameters are the settings that an answer names.
func (c Config) Parameters() query.Parameters { return query.NewParameters(c.Summary, c.Weight) }

// Grouper makes the keys of one grouping.
func (c Config) Grouper(by flow.Grouping) flow.Grouper {
	return flow.Grouper{By: by, Prefixes: c.Prefixes, Namer: c.Namer}
}
