package main

import (
	"errors"

	"github.com/urfave/cli/v2"

	"xdpquant/internal/capture"
	"xdpquant/internal/input"
	"xdpquant/internal/snapshot"
)

func topOfSnapshots(env *environment, c *cli.Context) error {
	question, printer, err := prepareAnswer(env, c, new(tableRequest(c)))
	if err != nil {
		return err
	}
	snapshots, err := readSnapshots(env, c, c.Args().Slice())
	if err != nil {
		return err
	}
	result, notes, err := snapshot.Merge(snapshots, question)
	if err != nil {
		return err
	}
	printNotes(env, notes)
	return printer.Top(result)
}

func readSnapshots(env *environment, c *cli.Context, paths []string) ([]snapshot.Snapshot, error) {
	if c.IsSet("last") {
		return nil, usagef("--last is for a running instance; a snapshot is shown whole")
	}
	snapshots := make([]snapshot.Snapshot, len(paths))
	for i, path := range paths {
		err := withInput(env, path, func(file *input.File) (_ []string, err error) {
			if capture.Recognize(file.Reader) {
				return nil, errors.New("this is a capture, not a snapshot: use 'xdpquant analyze', with --overview or --save")
			}
			snapshots[i], err = snapshot.Decode(file)
			snapshots[i].Name = file.Name
			return nil, err
		})
		if err != nil {
			return nil, err
		}
	}
	return snapshots, nil
}
