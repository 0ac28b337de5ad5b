package main

import (
	"errors"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"xdpquant/internal/diff"
	"xdpquant/internal/flow"
	"xdpquant/internal/query"
	"xdpquant/internal/snapshot"
)

func diffCommand(env *environment) *cli.Command {
	return &cli.Command{
		Name:      "diff",
		Usage:     "compare two snapshots, key by key",
		ArgsUsage: "BEFORE AFTER",
		Description: examples("A change is called real only beyond the intervals, which here also allow\nfor the luck of each run.",
			"xdpquant diff before.xq after.xq", "xdpquant diff before.xq after.xq --kind response --fail"),
		Flags: append([]cli.Flag{
			&cli.IntFlag{Name: "n", Value: query.DefaultLimit, Base: 10, Usage: "list `N` rows, and beyond them any regression; 0 lists all"},
			quantilesFlag("p50", "p99"),
			&cli.StringFlag{Name: "kind", DefaultText: "all that both have, but rtt beside response", Usage: "`KIND` of latency: " + strings.Join(flow.KindNames(), ", ")},
			&cli.StringFlag{Name: "by", DefaultText: "service", Usage: "`GROUPING`: " + strings.Join(flow.GroupingNames(), ", ")},
			&cli.Float64Flag{Name: "threshold", Value: 0.2, Usage: "pass over a change of less than this `SHARE`"},
			&cli.BoolFlag{Name: "fail", DisableDefaultText: true, Usage: "exit with 3 if a key got slower, or fails more"},
			formatFlag(),
		}, rowFlags()...),
		Action: func(c *cli.Context) error { return runDiff(env, c) },
	}
}

func runDiff(env *environment, c *cli.Context) error {
	compared := diff.Diff{Threshold: c.Float64("threshold")}
	if c.NArg() != 2 {
		return usagef("name two snapshots: the one from before, and the one from after")
	} else if !(compared.Threshold >= 0 && compared.Threshold < 10) {
		return usagef("--threshold is a share from 0 to below 10, such as 0.2 for a fifth, not %g", compared.Threshold)
	}
	question, printer, err := prepareAnswer(env, c, new(tableRequest(c)))
	if err != nil {
		return err
	}
	snapshots, err := readSnapshots(env, c, c.Args().Slice())
	if err != nil {
		return err
	}
	if err := compareSnapshots(&compared, snapshots, question); err != nil {
		return err
	}
	if err := printer.Diff(compared); err != nil || !c.Bool("fail") || compared.Regressions == 0 {
		return err
	}
	return reportedExit(exitRegression)
}

func compareSnapshots(compared *diff.Diff, both []snapshot.Snapshot, question query.Query) error {
	if err := snapshot.CheckComparable(both[0], both[1]); err != nil {
		return err
	}
	kinds := []*flow.Kind{question.Kind}
	var common []flow.Kind
	if both[0].Keyed == nil {
		if question.By == nil {
			question.By = new(flow.ByService)
		}
		if question.Kind == nil {
			common, kinds = snapshot.CommonKinds(both), nil
			for _, kind := range common {
				kinds = append(kinds, &kind)
			}
		}
	}
	if len(kinds) == 0 {
		return errors.New("the snapshots have no kind in common: save both with the same --kind")
	}
	limit := question.Limit
	question.Limit, question.AsSample = 0, true
	for _, question.Kind = range kinds {
		before, _, errBefore := snapshot.Merge(both[:1], question)
		after, _, errAfter := snapshot.Merge(both[1:], question)
		if err := errors.Join(errBefore, errAfter); err != nil {
			return err
		}
		compared.Add(before, after)
	}
	// Beside these two, rtt and connect add only their symptoms.
	if slices.Contains(common, flow.Response) && slices.Contains(common, flow.Network) {
		compared.Rows = slices.DeleteFunc(compared.Rows, func(row diff.Row) bool {
			return (row.Kind == flow.RTT.String() || row.Kind == flow.Connect.String()) && len(row.Symptoms) == 0
		})
	}
	compared.Finish(limit)
	return nil
}
