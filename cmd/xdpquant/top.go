package main

import (
	"github.com/urfave/cli/v2"

	"xdpquant/internal/monitor"
	"xdpquant/internal/report"
)

func topCommand(env *environment) *cli.Command {
	return &cli.Command{
		Name:  "top",
		Usage: "list the heaviest flows and their latency",
		Description: examples("Asks the running instance about all that it has seen since it attached.",
			"xdpquant top", "xdpquant top --by service --sort p99 -n 5", "xdpquant top -q 0.5,p99,p99.99 --format json"),
		Flags:  questionFlags(monitor.DefaultQuantiles()),
		Before: noArguments,
		Action: func(c *cli.Context) error { return ask(env, c, tableRequest(c), report.Printer.Top) },
	}
}
