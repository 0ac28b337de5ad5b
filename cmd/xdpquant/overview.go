package main

import (
	"strings"

	"github.com/urfave/cli/v2"

	"xdpquant/internal/flow"
	"xdpquant/internal/overview"
	"xdpquant/internal/query"
	"xdpquant/internal/snapshot"
)

func overviewCommand(env *environment) *cli.Command {
	return &cli.Command{
		Name:      "overview",
		Usage:     "say which service is in trouble, and whether it is the network or the server",
		ArgsUsage: "[SNAPSHOT...]",
		Description: examples("One row for each service, trouble first, with each finding in words.\nFor a capture, use 'xdpquant analyze FILE --overview'.",
			"xdpquant overview", "xdpquant overview --last 5m --only 443", "xdpquant overview web1.xq web2.xq --names names.txt"),
		Flags: append([]cli.Flag{
			&cli.IntFlag{Name: "n", Value: query.DefaultLimit, Base: 10, Usage: "list `N` rows, and beyond them any with a finding; 0 lists all"},
			&cli.StringFlag{Name: "by", Value: flow.ByService.String(), Usage: "`GROUPING`: " + strings.Join(flow.GroupingNames(), ", ")},
			lastFlag(), slowFlag(), formatFlag(), socketFlag(),
		}, rowFlags()...),
		Action: func(c *cli.Context) error { return runOverview(env, c) },
	}
}

func slowFlag() cli.Flag {
	return listFlag("slow", "for `ITEM=TIME`, call an item of --only or a name slow when its p99 is above TIME, or never")
}

// parseLimits finds none for a command without the flag.
func parseLimits(c *cli.Context) (overview.Limits, error) {
	limits, err := overview.ParseLimits(c.StringSlice("slow"))
	if err != nil {
		return nil, usageError{err}
	}
	return limits, nil
}

func runOverview(env *environment, c *cli.Context) error {
	request := query.Request{Limit: c.Int("n")}
	question, printer, err := prepareAnswer(env, c, &request)
	if err != nil {
		return err
	}
	if len(printer.Limits) > 0 {
		request.Limit = 0 // They may find trouble in any row.
	}
	var found overview.Overview
	if c.Args().Present() {
		found, err = overviewOfSnapshots(env, c, question)
	} else if client, clientErr := newClient(env, c); clientErr != nil {
		return clientErr
	} else {
		found, err = client.Overview(env.ctx, request)
	}
	if err != nil {
		return err
	}
	return printer.Overview(found, question.Limit)
}

func overviewOfSnapshots(env *environment, c *cli.Context, question query.Query) (overview.Overview, error) {
	snapshots, err := readSnapshots(env, c, c.Args().Slice())
	if err != nil {
		return overview.Overview{}, err
	}
	var notes []string
	listener := func(label *flow.Label) *query.Listener { return snapshot.FindListener(snapshots, label.Key) }
	merged := overview.Source{Kinds: snapshot.CommonKinds(snapshots), Listener: listener, Top: func(question query.Query) (result query.Result, err error) {
		result, notes, err = snapshot.Merge(snapshots, question)
		return result, err
	}}
	for i := 0; i < len(snapshots) && len(snapshots) > 1; i++ {
		one := snapshots[i : i+1]
		merged.Hosts = append(merged.Hosts, overview.Source{Name: one[0].Name, Kinds: snapshot.CommonKinds(one), Listener: listener, Top: func(question query.Query) (query.Result, error) {
			result, _, err := snapshot.Merge(one, question)
			return result, err
		}})
	}
	found, err := overview.Build(merged, question)
	printNotes(env, notes)
	return found, err
}
