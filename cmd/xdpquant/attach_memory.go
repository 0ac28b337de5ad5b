package main

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"xdpquant/internal/instance"
	"xdpquant/internal/report"
)

func memoryFlag() cli.Flag {
	return &cli.StringFlag{
		Name: "memory", Value: report.Mebibytes(instance.DefaultMemory),
		Usage: "take at most `SIZE` of memory, the kernel's maps included; light flows give way",
	}
}

var sizePattern = regexp.MustCompile(`^(\d+\.?\d*) ?([kmgt]?)(i?b?)$`)

// parseSize takes MB for a million bytes, and M, Mi and MiB for 2^20, as container runtimes do.
func parseSize(text string) (float64, error) {
	parts := sizePattern.FindStringSubmatch(strings.ToLower(text))
	if parts == nil {
		return 0, usagef("--memory must be a size such as 128MiB or 1GiB, not %q", text)
	}
	number, _ := strconv.ParseFloat(parts[1], 64) // Too many digits give infinity, which no machine has.
	base := 1024.0
	if parts[3] == "b" {
		base = 1000
	}
	return number * math.Pow(base, float64(strings.Index(" kmgt", parts[2]))), nil
}

// fitMemory divides the limit among the parts of an instance. The notes say where that differs from what was asked.
func fitMemory(env *environment, c *cli.Context, config instance.Config) (_ instance.Config, notes []string, err error) {
	if config.Names != nil {
		config.Loaded = instance.LiveHeap()
	}
	usual, have := config.DefaultLimit(), instance.MemoryLimit(env.system)
	limit, source := min(usual, have), "this machine or cgroup has "+report.Mebibytes(have)
	if c.IsSet("memory") {
		if limit, err = parseSize(c.String("memory")); err != nil {
			return config, nil, err
		} else if limit > have {
			return config, nil, usagef("--memory is %s, but %s: lower it, or raise the cgroup's limit", c.String("memory"), source)
		}
		source = "--memory is " + c.String("memory")
	} else if limit == usual {
		source = "--memory is " + report.Mebibytes(limit)
	}
	fitted := config.Within(limit)
	needed := func(enough func(instance.Config) bool) string { return report.Mebibytes(config.LeastLimit(enough)) }
	switch {
	case usual > instance.DefaultMemory && limit < usual:
		return config, nil, usagef("these summaries need %s of memory, but %s: allow that much, raise --epsilon or --theta, or keep fewer kinds or groupings",
			report.Mebibytes(usual), source)
	case !fitted.CanRun():
		return config, nil, usagef("this instance needs %s of memory at least, but %s: allow that much", needed(instance.Config.CanRun), source)
	case usual > instance.DefaultMemory && !c.IsSet("memory"):
		notes = append(notes, fmt.Sprintf("The memory limit is raised to %s, which these summaries need.", report.Mebibytes(limit)))
	}
	if !fitted.KeepsBound() {
		notes = append(notes, fmt.Sprintf("The error bound needs %s on the worst loads, but %s. Where it cannot hold, intervals widen.",
			needed(instance.Config.KeepsBound), source))
	}
	if keys := fitted.Metrics.MaxKeys; keys < config.Metrics.MaxKeys {
		notes = append(notes, fmt.Sprintf("Metrics have room for %d keys of each kind: raise --memory for more.", keys))
	}
	return fitted, notes, nil
}
