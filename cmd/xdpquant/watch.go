package main

import (
	"errors"
	"os"
	"slices"
	"time"

	"github.com/urfave/cli/v2"
	"golang.org/x/term"

	"xdpquant/internal/query"
	"xdpquant/internal/watch"
)

// shortestInterval keeps a screen from occupying the instance.
const shortestInterval = 100 * time.Millisecond

func watchCommand(env *environment) *cli.Command {
	flags := slices.DeleteFunc(questionFlags(query.DefaultQuantiles()), func(flag cli.Flag) bool {
		return flag.Names()[0] == "n" || flag.Names()[0] == "format"
	})
	return &cli.Command{
		Name:  "watch",
		Usage: "show the heaviest flows or the overview live, on the whole screen",
		Description: examples("Like top, but it refreshes, and adds each flow's p99 over time.\nWith --overview, or the key o, it shows which service is in trouble.\nThe keys are shown on the last line; q quits.",
			"xdpquant watch", "xdpquant watch --overview", "xdpquant watch --by service --sort p99 --last 1m"),
		Flags: append(flags, slowFlag(),
			&cli.BoolFlag{Name: "overview", Usage: "start in the overview: services in trouble first, with their findings"},
			&cli.DurationFlag{Name: "interval", Value: time.Second, Usage: "wait this `TIME` between refreshes"}),
		Before: noArguments,
		Action: func(c *cli.Context) error { return runWatch(env, c) },
	}
}

func runWatch(env *environment, c *cli.Context) error {
	request := tableRequest(c)
	if _, err := parseQuestion(c, &request); err != nil {
		return err
	}
	interval := c.Duration("interval")
	if interval < shortestInterval {
		return usagef("--interval %v is too short: give %v or more", interval, shortestInterval)
	}
	limits, err := parseLimits(c)
	if err != nil {
		return err
	}
	book, err := readNames(c)
	if err != nil {
		return err
	}
	client, err := newClient(env, c)
	if err != nil {
		return err
	}
	if !isTerminal(env.stdin) || !isTerminal(env.stdout) || os.Getenv("TERM") == "dumb" {
		return errors.New("watch needs a terminal for its input and output: use 'xdpquant top' in a pipe or a script")
	}
	config := watch.Config{Instance: client, Request: request, Overview: c.Bool("overview"), Names: book, Limits: limits, Interval: interval}
	return watch.Run(env.ctx, config, env.stdin, env.stdout)
}

func isTerminal(stream any) bool {
	file, ok := stream.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}
