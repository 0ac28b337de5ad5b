package main

import (
	"errors"
	"fmt"
	"os"
	"time"

	"xdpquant/internal/flow"
	"xdpquant/internal/lab"
	"xdpquant/internal/live"
	"xdpquant/internal/loader"
	"xdpquant/internal/probe"
	"xdpquant/internal/query"
	"xdpquant/internal/squad"
	"xdpquant/internal/summary"
)

const (
	demoSeed = 1
	// demoTraffic is about how long each flow sends.
	demoTraffic = 6 * time.Second
)

func demoFlows() []lab.Flow {
	const ms = time.Millisecond
	paced := func(delay, interval time.Duration) lab.Flow {
		return lab.Flow{Path: lab.Path{Delay: delay}, Interval: interval, Writes: int(demoTraffic / interval)}
	}
	bulk, distant := paced(12*ms, 2*ms), paced(40*ms, 3*ms)
	bulk.Segments = 4
	distant.IPv6 = true
	hiddenTail := lab.Flow{Path: lab.Path{Delay: 2 * ms, TailShare: 0.02, TailDelay: 60 * ms}, Writes: 1700}
	return []lab.Flow{bulk, paced(2*ms, ms), distant, hiddenTail}
}

func demo(env *environment) error {
	err := demoAccuracy(env)
	if err == nil {
		err = demoIncident(env)
	}
	if env.ctx.Err() != nil {
		return errors.New("the demo was interrupted; nothing of it is left")
	}
	return err
}

func demoAccuracy(env *environment) (err error) {
	network, err := lab.New(demoSeed)
	if errors.Is(err, os.ErrPermission) {
		return fmt.Errorf("%w\nthe demo needs CAP_SYS_ADMIN, CAP_NET_ADMIN and CAP_NET_RAW to build its network: run it with sudo, or in a privileged container", err)
	} else if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, network.Close()) }()
	question, err := query.Request{}.Parse()
	if err != nil {
		return err
	}
	return measureDemo(env, network.Near, lab.Device, []flow.Kind{flow.RTT}, flow.ByFlow, func(measurement *live.Live) error {
		fmt.Fprintln(env.stderr, "Built two network namespaces, joined by a delay line.")
		if err := announce(env, measurement.Source, func() error { return nil }); err != nil {
			return err
		}
		flows := demoFlows()
		fmt.Fprintf(env.stderr, "Sending %d TCP flows for %v...\n\n", len(flows), demoTraffic)
		truths, err := network.Run(env.ctx, flows...)
		if err != nil {
			return err
		}
		result, err := measurement.Top(env.ctx, question)
		if err != nil {
			return err
		}
		table, err := demoTable(result, flows, truths)
		if err == nil {
			_, err = fmt.Fprint(env.stdout, table)
		}
		return err
	})
}

// measureDemo runs a scene under a probe and a monitor, as attach would.
func measureDemo(env *environment, ns *lab.Namespace, device string, kinds []flow.Kind, by flow.Grouping, scene func(*live.Live) error) error {
	summaries, err := summary.New(summary.Config{
		Kinds: kinds, Groupings: []flow.Grouping{by}, Prefixes: flow.DefaultPrefixes(), Weight: query.Packets,
		Summary: squad.DefaultConfig(),
	})
	if err != nil {
		return err
	}
	return ns.Do(func() (err error) {
		running, err := env.startProbe(probe.Config{Timeout: flow.DefaultTimeout, Interfaces: []string{device}, Hook: loader.HookXDP, Kinds: kinds, Sample: 1}, summaries.Add)
		if err != nil {
			return err
		}
		defer func() { err = errors.Join(err, running.Close()) }()
		return scene(&live.Live{Monitor: summaries, Source: running, Started: env.now(), Now: env.now})
	})
}
