package main

import (
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"xdpquant/internal/logs"
	"xdpquant/internal/query"
	"xdpquant/internal/report"
	"xdpquant/internal/squad"
)

type analyzeOptions struct {
	paths    []string
	save     string
	summary  squad.Config
	records  logs.Options
	capture  captureOptions
	question query.Query
	printer  report.Printer
}

func analyzeFlags() []cli.Flag {
	defaults := squad.DefaultConfig().WithDefaults()
	return slices.Concat(tableFlags(query.DefaultQuantiles()), accuracyFlags(), []cli.Flag{
		&cli.StringFlag{Name: "algorithm", Value: string(defaults.Algorithm), Usage: "`NAME`: " + strings.Join(squad.AlgorithmNames(), ", ")},
		&cli.StringFlag{Name: "sketch", DefaultText: "tail; gk for quasi", Usage: "`NAME`: " + strings.Join(squad.SketchNames(), ", ")},
		&cli.StringFlag{Name: "sample", Value: "1", Usage: "use a record with probability `P`"},
		&cli.Float64Flag{Name: "alpha", Value: defaults.Alpha, Usage: "`SHARE` of epsilon and delta that --sample leaves to the summary"},
		&cli.Uint64Flag{Name: "seed", Value: 1, Base: 10, Usage: "the same `NUMBER` gives the same result"},
		saveFlag(),
	}, captureFlags(), recordsFlags())
}

func recordsFlags() []cli.Flag {
	const found = "found in the file"
	return []cli.Flag{
		&cli.StringSliceFlag{Name: "key", DefaultText: found, Usage: "`COLUMNS` of the key, by name or number; none makes one group"},
		&cli.StringFlag{Name: "value", DefaultText: found, Usage: "`COLUMN` of the latency"},
		&cli.StringFlag{Name: "weight-column", DefaultText: found, Usage: "`COLUMN` of the weight, or none"},
		&cli.StringSliceFlag{Name: "where", Usage: "read only the rows where `COLUMN=VALUE`"},
		&cli.BoolFlag{Name: "fold-ids", DisableDefaultText: true, Usage: "make one key of /user/7 and /user/8?a=b: /user/{id}"},
		&cli.StringFlag{Name: "query-strings", DefaultText: "drop in logs, keep in tables", Usage: "`WHAT` to do with those in keys: keep or drop"},
		&cli.StringFlag{Name: "unit", DefaultText: found, Usage: "`UNIT` of bare latencies and of the result: ns, us, ms, s, min, h"},
		&cli.StringFlag{Name: "delimiter", DefaultText: found, Usage: "`CHARACTER` between cells, or tab, or space"},
		&cli.StringFlag{Name: "decimal", DefaultText: found, Usage: "decimal `MARK`: point or comma"},
		&cli.StringFlag{Name: "encoding", DefaultText: found, Usage: "`NAME` of the encoding, such as windows-1251"},
		&cli.BoolFlag{Name: "skip-bad", DisableDefaultText: true, Usage: "count bad rows and go on"},
	}
}

// refuseFlags is for the flags that fit only the other sort of file.
func refuseFlags(c *cli.Context, flags []cli.Flag, theirs, given string) error {
	for _, flag := range flags {
		if name := flag.Names()[0]; c.IsSet(name) {
			return usagef("%s is for %s, and this is %s: leave it out", dashed(name), theirs, given)
		}
	}
	return nil
}

func parseAnalyze(env *environment, c *cli.Context) (options analyzeOptions, err error) {
	if options.paths = c.Args().Slice(); len(options.paths) == 0 || slices.Contains(options.paths, "") {
		return options, usagef("name a file, or - for standard input")
	}
	if options.summary, err = parseMethod(c); err != nil {
		return options, err
	}
	if err := checkMethodMemory(env, options.summary); err != nil {
		return options, err
	}
	weight, err := query.ParseWeight(c.String("weight"))
	if err != nil {
		return options, usageError{err}
	}
	options.records = logs.Options{
		KeyColumns: c.StringSlice("key"), ValueColumn: c.String("value"), WeightColumn: c.String("weight-column"),
		ByBytes: weight == query.Bytes, Delimiter: c.String("delimiter"), Decimal: c.String("decimal"),
		Encoding: c.String("encoding"), Unit: c.String("unit"), SkipBad: c.Bool("skip-bad"),
		Where: c.StringSlice("where"), FoldIDs: c.Bool("fold-ids"), QueryStrings: c.String("query-strings"),
	}
	if err := options.records.Validate(); err != nil {
		return options, usageError{err}
	}
	if options.capture, err = parseCapture(c, options.summary, weight); err != nil {
		return options, err
	}
	if options.question, err = tableRequest(c).Parse(); err != nil {
		return options, usageError{err}
	}
	if options.printer, err = newPrinter(env, c); err != nil {
		return options, err
	}
	if err := useNames(&options.capture.monitor, options.printer.Names); err != nil {
		return options, err
	}
	options.save, err = parseSave(c)
	if slices.ContainsFunc(options.paths, func(path string) bool { return isSameFile(path, options.save) }) {
		return options, usagef("--save would replace the file that is analyzed: name another")
	}
	return options, err
}

func isSameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

func parseMethod(c *cli.Context) (config squad.Config, err error) {
	config = accuracy(c, c.Uint64("seed"))
	config.Algorithm, config.Sketch = squad.Algorithm(c.String("algorithm")), squad.SketchKind(c.String("sketch"))
	// A file has no rate for auto to follow, so auto stays at its start: no filter.
	if config.Sample, err = parseSample(c.String("sample")); err != nil {
		return config, err
	}
	if config.Alpha = c.Float64("alpha"); config.Alpha == 0 {
		return config, usagef("alpha is 0: it must be above 0 and below 1")
	}
	if err := config.Validate(); err != nil {
		return config, usageError{err}
	}
	return config, nil
}

// checkMethodMemory only warns of the paper's sketches. Their worst case is a
// full one in every entry, which takes a stream of billions of records.
func checkMethodMemory(env *environment, config squad.Config) error {
	worst := checkMemory(env, squad.MaxBytes[string](config))
	if worst == nil || config.WithDefaults().Sketch == "" {
		return worst
	}
	config.Sketch = squad.Tail
	if err := checkMemory(env, squad.MaxBytes[string](config)); err != nil {
		return err
	}
	fmt.Fprintf(env.stderr, "On a very large file %v.\n", worst)
	return nil
}
