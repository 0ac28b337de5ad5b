package main

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"xdpquant/internal/flow"
	"xdpquant/internal/lab"
	"xdpquant/internal/live"
	"xdpquant/internal/names"
	"xdpquant/internal/query"
	"xdpquant/internal/report"
)

const demoIncidentTime = 4 * time.Second

const demoStory = `
Now an incident, over a path of 20ms: one of payments' requests in twelve waits
600ms for a lock, and nothing listens on mail's port. reports is always slow.
A machine too slow to keep up adds trouble of its own. 'xdpquant overview' says:

`

const demoNames = lab.ServerIP + ":8001 web\n" + lab.ServerIP + ":8002 reports\n" + lab.ServerIP + ":8003 payments\n" + lab.ServerIP + ":8004 mail\n"

func demoSites() []lab.Site {
	const ms = time.Millisecond
	return []lab.Site{
		{Port: 8001, Interval: 10 * ms, Work: func(int) time.Duration { return 3 * ms }},
		{Port: 8002, Interval: 30 * ms, Work: func(int) time.Duration { return 300 * ms }},
		{Port: 8003, Interval: 30 * ms, Work: func(request int) time.Duration {
			if request%12 == 0 {
				return 600 * ms
			}
			return 8 * ms
		}},
		{Port: 8004, Interval: 200 * ms},
	}
}

// demoIncident runs HTTP services of which two are in trouble, and prints the overview from their client.
func demoIncident(env *environment) (err error) {
	network, err := lab.NewDirect(demoSeed)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, network.Close()) }()
	network.ClientWire.Set(lab.Conditions{Delay: 10 * time.Millisecond})
	printer := report.Printer{Out: env.stdout, Notes: env.stdout, Names: new(names.Book)}
	if err := printer.Names.ReadFile(strings.NewReader(demoNames)); err != nil {
		return err
	}
	fmt.Fprint(env.stdout, demoStory)
	return measureDemo(env, network.Client, lab.Edge, flow.DefaultKinds(), flow.ByService, func(measurement *live.Live) error {
		if err := network.Visit(env.ctx, demoIncidentTime, demoSites()...); err != nil {
			return err
		}
		found, err := measurement.Overview(env.ctx, query.Query{})
		if err != nil {
			return err
		}
		return printer.Overview(found, 0)
	})
}
