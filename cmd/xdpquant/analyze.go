package main

import (
	"errors"

	"github.com/urfave/cli/v2"

	"xdpquant/internal/capture"
	"xdpquant/internal/input"
	"xdpquant/internal/overview"
	"xdpquant/internal/query"
	"xdpquant/internal/snapshot"
)

// analysis is the answer for a file, and a way to keep all that it is made from.
type analysis struct {
	result   query.Result
	overview *overview.Overview // in its place, if asked for
	snapshot func() (snapshot.Snapshot, error)
}

func analyzeCommand(env *environment) *cli.Command {
	return &cli.Command{
		Name:      "analyze",
		Usage:     "list the heaviest keys of a file, and their latency",
		ArgsUsage: "FILE...",
		Description: examples("Reads captures, access logs, the results of load tests, CSV or JSON Lines, plain\n"+
			"or compressed. Several files are read as one; - is standard input. It needs no\nprivileges, and memory is fixed.",
			"xdpquant analyze trace.pcap --overview", "xdpquant analyze trace.pcap* --kind response --by service",
			"xdpquant analyze access.log* --fold-ids", "xdpquant analyze access.jsonl.gz --key method,path --value took",
			"xdpquant analyze access.csv --algorithm exact --format json"),
		Flags: analyzeFlags(),
		Action: func(c *cli.Context) error {
			options, err := parseAnalyze(env, c)
			if err != nil {
				return err
			}
			var found analysis
			err = withInputs(env, options.paths, func(files input.Set) (notes []string, err error) {
				found, notes, err = analyzeFiles(env, c, files, options)
				return notes, err
			})
			if err != nil {
				return err
			}
			if found.overview != nil {
				return errors.Join(saveIfAsked(options.save, found.snapshot), options.printer.Overview(*found.overview, options.question.Limit))
			}
			return errors.Join(saveIfAsked(options.save, found.snapshot), options.printer.Top(found.result))
		},
	}
}

func analyzeFiles(env *environment, c *cli.Context, files input.Set, options analyzeOptions) (found analysis, notes []string, err error) {
	preferHugePages(files.Size())
	areCaptures, err := holdCaptures(files)
	switch {
	case err != nil:
		return found, nil, err
	case areCaptures:
		if err := refuseFlags(c, recordsFlags(), "records files", "a capture"); err != nil {
			return found, nil, err
		}
		return analyzeCaptures(env.ctx, files, options)
	}
	if err := refuseFlags(c, captureFlags(), "captures", "no pcap or pcapng file"); err != nil {
		return found, nil, err
	}
	return analyzeRecords(files, options)
}

// holdCaptures goes by the first file that gives any content. A rotation may just have begun one, or cut it short.
func holdCaptures(files input.Set) (areCaptures bool, err error) {
	for empty, i := true, 0; empty && err == nil && i < len(files); i++ {
		err = files[i].Read(func(file *input.File) error {
			if file.HasPrefix(snapshot.Magic) {
				return errors.New("this is a snapshot: show it with 'xdpquant top'")
			}
			areCaptures = capture.Recognize(file.Reader)
			empty = file.Buffered() == 0
			return nil
		})
	}
	return areCaptures, err
}
