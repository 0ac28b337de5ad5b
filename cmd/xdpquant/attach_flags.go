package main

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"xdpquant/internal/api"
	"xdpquant/internal/flow"
	"xdpquant/internal/instance"
	"xdpquant/internal/loader"
	"xdpquant/internal/probe"
	"xdpquant/internal/query"
	"xdpquant/internal/report"
	"xdpquant/internal/sampling"
	"xdpquant/internal/summary"
)

type attachOptions struct {
	instance.Config
	duration   time.Duration
	save       string
	finalQuery query.Query
	printer    report.Printer
	notes      []string
}

func attachFlags() []cli.Flag {
	var kinds []string
	for _, kind := range flow.DefaultKinds() {
		kinds = append(kinds, kind.String())
	}
	prefixes := flow.DefaultPrefixes()
	return slices.Concat([]cli.Flag{
		&cli.StringFlag{Name: "hook", Value: string(loader.HookAuto), Usage: "ingress `HOOK`: xdp, xdp-generic, tc, or auto for XDP only where it is harmless"},
		&cli.StringFlag{Name: "sample", Value: "auto", Usage: "time a packet with probability `P`; auto thins only the busy services"},
		&cli.IntFlag{Name: "budget", Value: sampling.DefaultBudget, DefaultText: "what the tails need, up to 11000", Base: 10, Usage: "under --sample auto, share `N` timings a second among the services"},
		listFlag("kind", "`LIST` of latencies: "+strings.Join(flow.KindNames(), ", "), kinds...),
		listFlag("by", "`LIST` of groupings: "+strings.Join(flow.GroupingNames(), ", "), flow.ByFlow.String(), flow.ByService.String()),
		&cli.IntFlag{Name: "subnet-v4", Value: prefixes.IPv4, Base: 10, Usage: "`BITS` of an IPv4 subnet"},
		&cli.IntFlag{Name: "subnet-v6", Value: prefixes.IPv6, Base: 10, Usage: "`BITS` of an IPv6 subnet"},
		&cli.BoolFlag{Name: "mirror", DisableDefaultText: true, Usage: "both directions arrive here, as on a tap or SPAN port"},
		listFlag("server-port", "`LIST` of ports that mark the server when no handshake was seen, or DNS over UDP"),
		timeoutFlag(), slowFlag(),
		&cli.DurationFlag{Name: "duration", DefaultText: "until stopped", Usage: "stop after `TIME`, such as 30s or 5m"},
		&cli.DurationFlag{Name: "window", Value: summary.DefaultWindow, DefaultText: "15m", Usage: "remember the last `TIME`; 0 never forgets"},
		memoryFlag(),
		&cli.BoolFlag{Name: "background", DisableDefaultText: true, Usage: "return once attached, and leave the instance running"},
		saveFlag(),
		socketFlag(),
		&cli.StringFlag{Name: "socket-group", Usage: "let the members of `GROUP` query and detach"},
	}, rowFlags(), metricsFlags(), accuracyFlags(), tableFlags(query.DefaultQuantiles()))
}

// parseAttach checks the whole command line before anything is attached.
func parseAttach(env *environment, c *cli.Context) (options attachOptions, err error) {
	if options.Monitor, err = parseMonitor(c); err != nil {
		return options, err
	}
	if options.printer, err = newPrinter(env, c); err != nil {
		return options, err
	}
	options.Names, options.Limits = options.printer.Names, options.printer.Limits
	if err := useNames(&options.Monitor, options.Names); err != nil {
		return options, err
	}
	if options.Probe, err = parseProbe(c, options.Monitor); err != nil {
		return options, err
	}
	options.Probe.Warn = func(line string) { fmt.Fprintln(env.stderr, report.Plain(line)) }
	if options.MetricsAddress, options.Metrics, err = parseMetrics(c, options.Monitor); err != nil {
		return options, err
	}
	if options.duration = c.Duration("duration"); c.IsSet("duration") && options.duration <= 0 {
		return options, usagef("--duration must be above zero, not %s: leave it out to run until stopped", options.duration)
	}
	if options.Socket, err = parseSocket(c); err != nil {
		return options, err
	}
	if options.SocketGroup, err = api.ParseGroup(c.String("socket-group")); err != nil {
		return options, usagef("--socket-group: %w", err)
	}
	if options.finalQuery, err = tableRequest(c).Parse(); err != nil {
		return options, usageError{err}
	}
	if options.Config, options.notes, err = fitMemory(env, c, options.Config); err != nil {
		return options, err
	}
	options.save, err = parseSave(c)
	return options, err
}

func parseMonitor(c *cli.Context) (config summary.Config, err error) {
	config = summary.Config{
		Prefixes: flow.Prefixes{IPv4: c.Int("subnet-v4"), IPv6: c.Int("subnet-v6")},
		Weight:   query.Weight(c.String("weight")),
		Summary:  accuracy(c, rand.Uint64()),
		Window:   c.Duration("window"),
	}
	if config.Kinds, err = parseList(c, "kind", flow.ParseKind); err != nil {
		return config, err
	}
	if config.Groupings, err = parseList(c, "by", flow.ParseGrouping); err != nil {
		return config, err
	}
	if config.Timeout, err = parseTimeout(c); err != nil {
		return config, err
	}
	if err := config.Validate(); err != nil {
		return config, usageError{err}
	}
	return config, nil
}

func parseProbe(c *cli.Context, summaries summary.Config) (config probe.Config, err error) {
	config = probe.Config{Kinds: summaries.Kinds, Mirror: c.Bool("mirror"), ByBytes: summaries.Weight == query.Bytes, Timeout: summaries.Timeout}
	for _, name := range c.Args().Slice() {
		if !slices.Contains(config.Interfaces, name) {
			config.Interfaces = append(config.Interfaces, name)
		}
	}
	if len(config.Interfaces) == 0 {
		return config, usagef("name an interface, as in 'xdpquant attach eth0'; 'ip link' lists them")
	}
	if config.Hook, err = loader.ParseHook(c.String("hook")); err != nil {
		return config, usageError{err}
	}
	if config.Sample, err = parseSample(c.String("sample")); err != nil {
		return config, err
	}
	if config.Budget, err = parseBudget(c, config.Sample); err != nil {
		return config, err
	}
	if !c.IsSet("budget") {
		config.Accuracy = sampling.Accuracy{Theta: summaries.Summary.Theta, Delta: summaries.Summary.Delta}
	}
	if config.Filter, err = parseFilter(c); err != nil {
		return config, err
	}
	config.ServerPorts, err = parseList(c, "server-port", parsePort)
	return config, err
}

func parseSample(text string) (float64, error) {
	if text == "auto" {
		return probe.SampleAuto, nil
	}
	if sample, err := strconv.ParseFloat(text, 64); err == nil && sample >= probe.MinSample && sample <= 1 {
		return sample, nil
	}
	return 0, usagef("--sample must be auto or a probability from %f to 1, not %q", probe.MinSample, text)
}

func parsePort(text string) (uint16, error) {
	port, err := strconv.ParseUint(text, 10, 16)
	if err != nil || port == 0 {
		return 0, fmt.Errorf("a port is a number from 1 to 65535, not %q", text)
	}
	return uint16(port), nil
}

func parseBudget(c *cli.Context, sample float64) (int, error) {
	switch budget := c.Int("budget"); {
	case c.IsSet("budget") && sample != probe.SampleAuto:
		return 0, usagef("--budget steers --sample auto, and a fixed --sample has none: leave out one of the two")
	case budget < sampling.MinBudget || budget > sampling.MaxBudget:
		return 0, usagef("--budget must be from %d to %d timings a second, not %d", sampling.MinBudget, sampling.MaxBudget, budget)
	default:
		return budget, nil
	}
}
