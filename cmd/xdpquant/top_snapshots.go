package main

import (
	"fmt"

	"github.com/urfave/cli/v2"

	"xdpquant/internal/input"
	"xdpquant/internal/monitor"
	"xdpquant/internal/report"
	"xdpquant/internal/snapshot"
)

func topOfSnapshots(env *environment, c *cli.Context) error {
	if c.IsSet("last") {
		return usagef("--last is for a running instance; a snapshot is shown whole")
	}
	query, err := parseQuestion(c, new(tableRequest(c)))
	if err != nil {
		return err
	}
	printer, err := newPrinter(env, c)
	if err != nil {
		return err
	}
	snapshots := make([]monitor.Snapshot, c.NArg())
	for i, path := range c.Args().Slice() {
		err := withInput(env, path, func(file *input.File) (_ []string, err error) {
			snapshots[i], err = snapshot.Decode(file)
			snapshots[i].Name = file.Name
			return nil, err
		})
		if err != nil {
			return err
		}
	}
	result, notes, err := monitor.Merge(snapshots, query)
	if err != nil {
		return err
	}
	for _, note := range notes {
		fmt.Fprintln(env.stderr, report.Plain(note))
	}
	return printer.Top(result)
}
