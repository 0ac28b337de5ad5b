package main

import (
	"github.com/urfave/cli/v2"

	"xdpquant/internal/report"
)

func queryCommand(env *environment) *cli.Command {
	return &cli.Command{
		Name:      "query",
		Usage:     "show the flows of one endpoint in full",
		ArgsUsage: "ADDR[:PORT]",
		Description: examples("Shows quantiles, their intervals and a histogram for each tracked flow\nthat has the endpoint at either end.",
			"xdpquant query 192.0.2.9", "xdpquant query '[2001:db8::9]:443' --by service"),
		Flags: questionFlags([]string{"p50", "p90", "p99", "p99.9"}),
		Action: func(c *cli.Context) error {
			if c.NArg() != 1 || c.Args().First() == "" {
				return usagef("name one endpoint, such as 192.0.2.9 or 192.0.2.9:443")
			}
			request := tableRequest(c)
			request.Endpoint, request.Histogram = c.Args().First(), true
			return ask(env, c, request, report.Printer.Detail)
		},
	}
}
