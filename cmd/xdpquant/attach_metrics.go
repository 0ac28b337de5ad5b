package main

import (
	"net"
	"slices"
	"strconv"

	"github.com/urfave/cli/v2"

	"xdpquant/internal/flow"
	"xdpquant/internal/metrics"
	"xdpquant/internal/summary"
)

func metricsFlags() []cli.Flag {
	return []cli.Flag{
		&cli.StringFlag{Name: "metrics", DefaultText: "off", Usage: "serve Prometheus metrics on `ADDR`, such as 127.0.0.1:9464"},
		&cli.StringFlag{Name: "metrics-by", Value: flow.ByService.String(), Usage: "label metrics by `GROUPING`, one of --by"},
		&cli.IntFlag{Name: "metrics-keys", Value: metrics.DefaultKeys, Base: 10, Usage: "export `N` keys of each kind at most"},
	}
}

// parseMetrics returns no address when metrics are off.
func parseMetrics(c *cli.Context, summaries summary.Config) (address string, config metrics.Config, err error) {
	if !c.IsSet("metrics") {
		if c.IsSet("metrics-by") || c.IsSet("metrics-keys") {
			return address, config, usagef("--metrics-by and --metrics-keys need a listener: add --metrics ADDR")
		}
		return address, config, nil
	}
	address, config = c.String("metrics"), metrics.Config{Monitor: summaries, MaxKeys: c.Int("metrics-keys")}
	_, port, _ := net.SplitHostPort(address) // a bad address has no port
	if _, err := strconv.ParseUint(port, 10, 16); err != nil {
		return address, config, usagef("--metrics needs an address and a port, not %q: write 127.0.0.1:9464, or :9464 for every address", address)
	}
	if keys := config.MaxKeys; keys < 1 || keys > metrics.MostKeys {
		return address, config, usagef("--metrics-keys must be from 1 to %d, not %d", metrics.MostKeys, keys)
	}
	if config.By, err = flow.ParseGrouping(c.String("metrics-by")); err != nil {
		return address, config, usagef("--metrics-by: %w", err)
	}
	if !slices.Contains(summaries.Groupings, config.By) {
		return address, config, usagef("metrics are by %s, which --by does not keep: add %[1]s to --by, or give --metrics-by %s",
			config.By, summaries.Groupings[0])
	}
	return address, config, nil
}
