package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/urfave/cli/v2"

	"xdpquant/internal/instance"
	"xdpquant/internal/live"
	"xdpquant/internal/loader"
	"xdpquant/internal/report"
	"xdpquant/internal/snapshot"
)

// backgroundVariable is set for the process that --background starts.
const backgroundVariable = "_XDPQUANT_BACKGROUND"

func attachCommand(env *environment) *cli.Command {
	return &cli.Command{
		Name:      "attach",
		Usage:     "measure on interfaces until stopped, then print the top table",
		ArgsUsage: "IFACE...",
		Description: examples("Runs until Ctrl-C, 'xdpquant detach' or the end of --duration. Meanwhile\ntop, query and status answer from another terminal. A quoted pattern\nfollows interfaces as they come and go.",
			"sudo xdpquant attach eth0", "sudo xdpquant attach eth0 --duration 30s --format json",
			"sudo xdpquant attach eth0 eth1 --by service,subnet --background", "sudo xdpquant attach 'veth*' --except 22"),
		Flags: attachFlags(),
		Action: func(c *cli.Context) error {
			options, err := parseAttach(env, c)
			_, _, patternErr := loader.SplitPatterns(options.Probe.Interfaces)
			switch {
			case err != nil:
				return err
			case patternErr != nil:
				return usageError{patternErr}
			case !c.Bool("background"):
				return attach(env, options, func() error { return nil })
			case os.Getenv(backgroundVariable) != "":
				return attachInBackground(env, options)
			}
			return startInBackground(env, c.Lineage()[1].Args().Slice())
		},
	}
}

// attach measures until it is stopped. It calls ready once clients get answers.
func attach(env *environment, options attachOptions, ready func() error) error {
	defer options.LimitHeap()()
	running, err := instance.Start(options.Config, env.startProbe, env.now)
	if err != nil {
		return err
	}
	for _, note := range options.notes {
		fmt.Fprintln(env.stderr, note)
	}
	if url := running.MetricsURL(); url != "" {
		fmt.Fprintln(env.stderr, "Metrics are at", url)
	}
	stop := func(save string) error {
		return running.Stop(func() error {
			return saveIfAsked(save, func() (snapshot.Snapshot, error) { return running.Snapshot(context.WithoutCancel(env.ctx)) })
		})
	}
	if err := announce(env, running.Source, ready); err != nil {
		return errors.Join(err, stop(""))
	}
	var timeUp <-chan time.Time
	if options.duration > 0 {
		timeUp = env.after(options.duration)
	}
	// What was measured is printed even after a failure.
	runErr := errors.Join(running.Wait(env.ctx, timeUp), stop(options.save))
	result, err := running.Top(context.WithoutCancel(env.ctx), options.finalQuery)
	if err == nil {
		err = options.printer.Top(result)
	}
	return errors.Join(runErr, err)
}

func announce(env *environment, running live.Source, ready func() error) error {
	status, err := running.Status()
	if err != nil {
		return err
	}
	for _, hooks := range report.HookLines(status.Interfaces) {
		fmt.Fprintln(env.stderr, "Attached to", hooks)
	}
	for _, pattern := range status.Unmatched {
		fmt.Fprintf(env.stderr, "No interface matches %s yet: any that appears will be attached.\n", report.Plain(pattern))
	}
	return ready()
}
