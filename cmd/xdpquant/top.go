package main

import (
	"github.com/urfave/cli/v2"

	"xdpquant/internal/query"
	"xdpquant/internal/report"
)

func topCommand(env *environment) *cli.Command {
	return &cli.Command{
		Name:  "top",
		Usage: "list the heaviest flows and their latency",
		Description: examples("Asks the running instance about its window, or the --last part of it.",
			"xdpquant top", "xdpquant top --by service --sort p99 -n 5", "xdpquant top -q 0.5,p99,p99.99 --format json",
			"xdpquant top web1.xq web2.xq --by service"),
		Flags:     questionFlags(query.DefaultQuantiles()),
		ArgsUsage: "[SNAPSHOT...]",
		Action: func(c *cli.Context) error {
			if c.Args().Present() {
				return topOfSnapshots(env, c)
			}
			return ask(env, c, tableRequest(c), report.Printer.Top)
		},
	}
}
