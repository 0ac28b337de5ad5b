package main

import (
	"os"
	"strings"
	"time"

	"github.com/urfave/cli/v2"
	"golang.org/x/term"

	"xdpquant/internal/api"
	"xdpquant/internal/flow"
	"xdpquant/internal/query"
	"xdpquant/internal/report"
)

func socketFlag() cli.Flag {
	return &cli.StringFlag{
		Name: "socket", Value: api.DefaultSocket, EnvVars: []string{"XDPQUANT_SOCKET"},
		Usage: "`PATH` of the instance's unix socket", TakesFile: true,
	}
}

func parseSocket(c *cli.Context) (api.Socket, error) {
	socket, err := api.ParseSocket(c.String("socket"))
	if err != nil {
		return "", usageError{err}
	}
	return socket, nil
}

// newClient is for the instance that the user named, or else the one that runs.
func newClient(env *environment, c *cli.Context) (*api.Client, error) {
	socket, err := parseSocket(c)
	if !c.IsSet("socket") {
		socket, err = api.Find(env.usualSocket)
	}
	if err != nil {
		return nil, err
	}
	return api.NewClient(socket), nil
}

func formatFlag() cli.Flag {
	return &cli.StringFlag{Name: "format", Value: string(report.Table), Usage: "print as `FORMAT`: table, json or csv"}
}

func newPrinter(env *environment, c *cli.Context) (report.Printer, error) {
	format, err := report.ParseFormat(c.String("format"))
	if err != nil {
		return report.Printer{}, usageError{err}
	}
	printer := report.Printer{Out: env.stdout, Notes: env.stderr, Format: format}
	if file, ok := env.stdout.(*os.File); ok {
		printer.Width, _, _ = term.GetSize(int(file.Fd())) // Anything but a terminal has none.
	}
	if printer.Limits, err = parseLimits(c); err != nil {
		return printer, err
	}
	printer.Names, err = readNames(c)
	return printer, err
}

// listFlag takes both commas and repeats.
func listFlag(name, usage string, defaults ...string) *cli.StringSliceFlag {
	return &cli.StringSliceFlag{Name: name, Usage: usage, Value: cli.NewStringSlice(defaults...), DefaultText: strings.Join(defaults, ",")}
}

func quantilesFlag(defaults ...string) cli.Flag {
	flag := listFlag("quantiles", "show this `LIST` of quantiles, as 0.99 or p99", defaults...)
	flag.Aliases = []string{"q"}
	return flag
}

// tableFlags shape a printed result.
func tableFlags(defaultQuantiles []string) []cli.Flag {
	return []cli.Flag{
		&cli.IntFlag{Name: "n", Value: query.DefaultLimit, Base: 10, Usage: "list `N` flows at most; 0 lists all that are tracked"},
		quantilesFlag(defaultQuantiles...),
		&cli.StringFlag{Name: "sort", Value: "count", Usage: "order by `COLUMN`: count, key, or a quantile such as p99"},
		formatFlag(),
	}
}

func tableRequest(c *cli.Context) query.Request {
	return query.Request{Limit: c.Int("n"), Quantiles: c.StringSlice("quantiles"), Sort: c.String("sort")}
}

// questionFlags are those of the commands that ask an instance for flows.
func questionFlags(defaultQuantiles []string) []cli.Flag {
	const first = "the first given to attach"
	return append(append(tableFlags(defaultQuantiles), rowFlags()...),
		&cli.StringFlag{Name: "kind", DefaultText: first, Usage: "`KIND` of latency: " + strings.Join(flow.KindNames(), ", ")},
		&cli.StringFlag{Name: "by", DefaultText: first, Usage: "`GROUPING`: " + strings.Join(flow.GroupingNames(), ", ")},
		lastFlag(), socketFlag())
}

func lastFlag() cli.Flag {
	return &cli.StringFlag{Name: "last", DefaultText: "the whole window", Usage: "answer for the last `TIME`, such as 1m"}
}

// parseQuestion completes a request with the values of questionFlags, and checks it.
func parseQuestion(c *cli.Context, request *query.Request) (query.Query, error) {
	request.Kind, request.By, request.Last = c.String("kind"), c.String("by"), c.String("last")
	request.Only, request.Except = c.StringSlice("only"), c.StringSlice("except")
	question, err := request.Parse()
	if err != nil {
		return question, usageError{err}
	}
	return question, nil
}

// prepareAnswer checks the flags of the question, and of how its answer is printed.
func prepareAnswer(env *environment, c *cli.Context, request *query.Request) (question query.Query, printer report.Printer, err error) {
	if question, err = parseQuestion(c, request); err == nil {
		printer, err = newPrinter(env, c)
	}
	return question, printer, err
}

// ask puts a request to the instance, and shows the result.
func ask(env *environment, c *cli.Context, request query.Request, show func(report.Printer, query.Result) error) error {
	_, printer, err := prepareAnswer(env, c, &request)
	if err != nil {
		return err
	}
	client, err := newClient(env, c)
	if err != nil {
		return err
	}
	result, err := client.Top(env.ctx, request)
	if err != nil {
		return err
	}
	return show(printer, result)
}

func timeoutFlag() cli.Flag {
	return &cli.DurationFlag{Name: "timeout", Value: flow.DefaultTimeout, Usage: "call a packet unanswered after `TIME`"}
}

func parseTimeout(c *cli.Context) (time.Duration, error) {
	const least, most = 10 * time.Millisecond, time.Hour
	timeout := c.Duration("timeout")
	if timeout < least || timeout > most {
		return 0, usagef("--timeout must be from %s to 1h, not %s", least, timeout)
	}
	return timeout, nil
}
