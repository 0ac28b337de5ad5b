package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"xdpquant/internal/capture"
	"xdpquant/internal/filter"
	"xdpquant/internal/flow"
	"xdpquant/internal/input"
	"xdpquant/internal/overview"
	"xdpquant/internal/query"
	"xdpquant/internal/snapshot"
	"xdpquant/internal/squad"
	"xdpquant/internal/summary"
)

type captureOptions struct {
	matcher  capture.Config
	monitor  summary.Config
	filter   filter.Rules
	overview bool
}

func captureFlags() []cli.Flag {
	prefixes := flow.DefaultPrefixes()
	return append([]cli.Flag{
		&cli.BoolFlag{Name: "overview", DisableDefaultText: true, Usage: "say which services of a capture are in trouble, as overview does"},
		&cli.StringFlag{Name: "kind", Value: flow.RTT.String(), Usage: "`KIND` of latency in a capture: rtt, response, network, connect"},
		&cli.StringFlag{Name: "by", Value: flow.ByFlow.String(), Usage: "`GROUPING` of a capture: " + strings.Join(flow.GroupingNames(), ", ")},
		&cli.IntFlag{Name: "subnet-v4", Value: prefixes.IPv4, Base: 10, Usage: "`BITS` of an IPv4 subnet in a capture"},
		&cli.IntFlag{Name: "subnet-v6", Value: prefixes.IPv6, Base: 10, Usage: "`BITS` of an IPv6 subnet in a capture"},
		listFlag("server-port", "`LIST` of ports that mark the server when a capture has no handshake, or DNS over UDP"),
		timeoutFlag(), slowFlag(),
	}, rowFlags()...)
}

// parseCapture asks for the one summary that will be printed, and under --save
// also for those that attach would keep.
func parseCapture(c *cli.Context, sums squad.Config, weight query.Weight) (options captureOptions, err error) {
	kind, err := flow.ParseKind(c.String("kind"))
	if err != nil {
		return options, usageError{err}
	}
	by, err := flow.ParseGrouping(c.String("by"))
	if err != nil {
		return options, usageError{err}
	}
	if options.filter, err = parseFilter(c); err != nil {
		return options, err
	}
	if options.overview = c.Bool("overview"); options.overview {
		for _, flag := range []string{"kind", "sort", "quantiles"} {
			if c.IsSet(flag) {
				return options, usagef("--overview shows all kinds, in an order and with quantiles of its own: leave out --%s", flag)
			}
		}
		if !c.IsSet("by") {
			by = flow.ByService
		}
	} else if c.IsSet("slow") {
		return options, usagef("--slow sets a limit for findings: add --overview")
	}
	options.monitor = summary.Config{
		Kinds: []flow.Kind{kind}, Groupings: []flow.Grouping{by}, Weight: weight, Summary: sums,
		Prefixes: flow.Prefixes{IPv4: c.Int("subnet-v4"), IPv6: c.Int("subnet-v6")},
	}
	if c.IsSet("save") || options.overview {
		options.monitor.Kinds = firstThen(kind, flow.DefaultKinds())
	}
	if c.IsSet("save") {
		options.monitor.Groupings = firstThen(by, []flow.Grouping{flow.ByFlow, flow.ByService})
	}
	options.matcher = capture.Config{Kinds: options.monitor.Kinds, ByBytes: weight == query.Bytes, Census: new(capture.Census), Waits: new([]flow.Wait)}
	if err := cmp.Or(options.matcher.Validate(), options.monitor.Validate()); err != nil {
		return options, usageError{err}
	}
	if options.matcher.Timeout, err = parseTimeout(c); err != nil {
		return options, err
	}
	options.matcher.ServerPorts, err = parseList(c, "server-port", parsePort)
	return options, err
}

func firstThen[T comparable](first T, others []T) []T {
	return slices.Insert(slices.DeleteFunc(others, func(other T) bool { return other == first }), 0, first)
}

func analyzeCaptures(ctx context.Context, files input.Set, options analyzeOptions) (found analysis, notes []string, err error) {
	sums, err := summary.New(options.capture.monitor)
	if err != nil {
		return found, nil, err
	}
	ending, err := summary.NewReplay(options.capture.monitor)
	if err != nil {
		return found, nil, err
	}
	kind, rules := options.capture.matcher.Kinds[0], options.capture.filter
	var offered, dropped uint64
	counters, notes, err := capture.ReadFiles(files, options.capture.matcher, func(batch []flow.Record) error {
		if all := len(batch); !rules.IsEmpty() {
			batch = slices.DeleteFunc(batch, func(record flow.Record) bool { return !rules.Pass(record.Key) })
			dropped += uint64(all - len(batch))
		}
		for i := range batch {
			if batch[i].Kind == kind || options.capture.overview {
				offered++
			}
		}
		if sums.Add(batch); options.capture.overview {
			ending.Add(batch)
		}
		return nil
	})
	if err != nil {
		return found, notes, err
	}
	lately, waits := sums, slices.DeleteFunc(*options.capture.matcher.Waits, func(wait flow.Wait) bool { return !rules.Pass(wait.Key) })
	if options.capture.overview {
		lately = ending.Monitor()
	}
	if err := sums.SetWaits(ctx, waits, lately); err != nil {
		return found, notes, err
	}
	if offered == 0 && dropped > 0 {
		notes = append(notes, fmt.Sprintf("--only and --except left out %d records, and none of this kind remains.", dropped))
	} else if config := options.capture.matcher; offered == 0 && options.capture.overview {
		notes = append(notes, whyNothingTimed(config.Census, config.Kinds...)...)
	} else if offered == 0 {
		notes = append(notes, whyNothingTimed(config.Census, kind)...)
	}
	found.snapshot = func() (snapshot.Snapshot, error) {
		taken, err := snapshot.Take(ctx, sums)
		if book := options.printer.Names; book != nil {
			taken.Describe(book.Apply)
		}
		return taken, err
	}
	if options.capture.overview {
		found.overview, err = overviewOfCapture(ctx, sums, ending, options.question)
	} else {
		found.result, err = sums.TopOfCapture(ctx, options.question, offered, counters)
	}
	return found, notes, err
}

// overviewOfCapture judges the whole file, and its last minute against the quarter of an hour before.
func overviewOfCapture(ctx context.Context, whole *summary.Monitor, ending *summary.Replay, question query.Query) (*overview.Overview, error) {
	question.By = &whole.Config().Groupings[0]
	found, err := overview.Build(overview.Source{Kinds: whole.Config().Kinds, Top: func(question query.Query) (query.Result, error) {
		if question.Period == query.Whole {
			return whole.Top(ctx, question)
		}
		return ending.Top(ctx, question)
	}}, question)
	return &found, err
}
