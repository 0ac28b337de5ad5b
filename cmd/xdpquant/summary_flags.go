package main

import (
	"github.com/urfave/cli/v2"

	"xdpquant/internal/instance"
	"xdpquant/internal/query"
	"xdpquant/internal/report"
	"xdpquant/internal/squad"
)

// accuracyFlags are those of every command that builds summaries.
func accuracyFlags() []cli.Flag {
	defaults := squad.DefaultConfig()
	return []cli.Flag{
		&cli.StringFlag{Name: "weight", Value: string(query.Packets), Usage: "`UNIT` that share and rank count: packets or bytes"},
		&cli.Float64Flag{Name: "theta", Value: defaults.Theta, Usage: "a flow with this `SHARE` of the traffic is heavy"},
		&cli.Float64Flag{Name: "epsilon", Value: defaults.Epsilon, Usage: "largest rank `ERROR` of a heavy flow's quantile"},
		&cli.Float64Flag{Name: "delta", Value: defaults.Delta, Usage: "`CHANCE` that a bound or an interval fails"},
	}
}

func accuracy(c *cli.Context, seed uint64) squad.Config {
	return squad.Config{Theta: c.Float64("theta"), Epsilon: c.Float64("epsilon"), Delta: c.Float64("delta"), Seed: seed}
}

func checkMemory(env *environment, need float64) error {
	if have := instance.MemoryLimit(env.system); need > have {
		return usagef("these summaries can need %s of memory, but this machine or cgroup has %s: raise --epsilon or --theta",
			report.Size(need), report.Size(have))
	}
	return nil
}
