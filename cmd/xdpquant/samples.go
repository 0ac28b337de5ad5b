package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/urfave/cli/v2"

	"xdpquant/internal/capture"
	"xdpquant/internal/flow"
	"xdpquant/internal/input"
	"xdpquant/internal/report"
)

// lastWriteGrace is how long a full pipe may delay the exit after Ctrl-C.
const lastWriteGrace = time.Second

func samplesCommand(env *environment) *cli.Command {
	serverPorts := listFlag("server-port", "`LIST` of ports that mark the server when a capture has no handshake, or DNS over UDP")
	return &cli.Command{
		Name:      "samples",
		Usage:     "print the raw records of a capture or of the instance, as CSV",
		ArgsUsage: "[FILE...]",
		Description: examples("Reads pcap or pcapng files as one capture; - is standard input. With no file it\nstreams the running instance's records until Ctrl-C or detach.",
			"xdpquant samples trace.pcap", "xdpquant samples trace.pcap --all", "sudo xdpquant samples --kind response"),
		Flags: append([]cli.Flag{
			listFlag("kind", "print only this `LIST` of kinds; network and connect are printed only if named"),
			&cli.BoolFlag{Name: "all", Usage: "also print the records that failed or show a symptom, with columns for those"},
			serverPorts, timeoutFlag(), socketFlag(),
		}, filterFlags()...),
		Action: func(c *cli.Context) error {
			kinds, err := parseList(c, "kind", flow.ParseKind)
			rules, filterErr := parseFilter(c)
			listing := flow.Listing{Kinds: kinds, All: c.Bool("all"), Filter: rules.OrNil()}
			switch {
			case err != nil || filterErr != nil:
				return cmp.Or(err, filterErr)
			case c.NArg() > 0 && !slices.Contains(c.Args().Slice(), ""):
				return samplesOfCapture(env, c, listing.Among(flow.DefaultKinds()))
			case c.NArg() > 0:
				return usagef("name files, - for standard input, or nothing for the running instance")
			}
			if err := refuseFlags(c, []cli.Flag{serverPorts, timeoutFlag()}, "captures", "the running instance"); err != nil {
				return err
			}
			return samplesOfInstance(env, c, listing)
		},
	}
}

func samplesOfCapture(env *environment, c *cli.Context, listing flow.Listing) (err error) {
	config := capture.Config{Kinds: listing.Kinds, Prompt: true}
	if err := config.Validate(); err != nil {
		return usageError{err}
	}
	if config.ServerPorts, err = parseList(c, "server-port", parsePort); err != nil {
		return err
	}
	if config.Timeout, err = parseTimeout(c); err != nil {
		return err
	}
	config.Census = new(capture.Census)
	// A progress line would be drawn among the rows.
	quiet := *env
	quiet.stderrIsTerminal = false
	return withInputs(&quiet, c.Args().Slice(), func(files input.Set) ([]string, error) {
		// The header waits for the first rows, so that a refused file prints nothing.
		text := []byte(report.SamplesHeader(listing))
		listed := false
		write := func(batch []flow.Record) error {
			listed = listed || slices.ContainsFunc(batch, func(record flow.Record) bool { return listing.Has(&record) })
			text = report.AppendSamples(text, batch, listing)
			_, err := env.stdout.Write(text)
			text = text[:0]
			return err
		}
		counters, notes, err := capture.ReadFiles(files, config, write)
		if errors.Is(err, capture.ErrNotACapture) {
			return notes, fmt.Errorf("%w; for a records file, use 'xdpquant analyze'", err)
		} else if err != nil {
			return notes, err
		}
		if counters.Records == 0 {
			notes = append(notes, whyNothingTimed(config.Census, config.Kinds...)...)
		} else if !listed && listing.Filter != nil {
			notes = append(notes, "--only and --except leave no record to print.")
		} else if !listed && !listing.All {
			notes = append(notes, "No timing was stopped by an answer: --all prints how they ended.")
		}
		return notes, write(nil)
	})
}

func samplesOfInstance(env *environment, c *cli.Context, listing flow.Listing) error {
	client, err := newClient(env, c)
	if err != nil {
		return err
	}
	ended := make(chan error, 1)
	go func() {
		ended <- client.Samples(env.ctx, listing, env.stdout, func(records uint64) {
			fmt.Fprintf(env.stderr, "Missed %d records: this reader is too slow. Write to a file, or lower attach's --sample.\n", records)
		})
	}()
	select {
	case err = <-ended:
	case <-env.ctx.Done():
		select {
		case err = <-ended:
		case <-env.after(lastWriteGrace):
		}
	}
	if env.ctx.Err() != nil {
		return nil //nolint:nilerr // Ctrl-C is how a stream is meant to end
	}
	return err
}
