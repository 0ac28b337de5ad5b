// Command cost plots the cost of a packet against the sampling probability. It
// reads the output of BenchmarkCostAgainstP and writes SVG; scripts/bench runs it.
package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"xdpquant/eval/chart"
)

// Go ends a benchmark's name with the number of processors, unless that is one.
var resultLine = regexp.MustCompile(`^BenchmarkCostAgainstP/p=([0-9.]+(?:e-[0-9]+)?)(?:-[0-9]+)?\s`)

var curves = []struct{ name, metric string }{
	{"XDP, on arrival", "xdp-added-ns"},
	{"TC, on departure", "egress-added-ns"},
}

func main() {
	if err := run(os.Stdin, os.Stdout); err != nil {
		fmt.Fprintln(os.Stderr, "cost:", err)
		os.Exit(1)
	}
}

func run(results io.Reader, to io.Writer) error {
	figure, err := read(results)
	if err != nil {
		return err
	}
	svg, err := figure.SVG()
	if err != nil {
		return err
	}
	_, err = to.Write(svg)
	return err
}

func read(results io.Reader) (chart.Figure, error) {
	panel := &chart.Panel{
		Title: "Cost of a packet, above that of an empty program",
		X:     chart.Axis{Label: "sampling probability p"},
		Y:     chart.Axis{Label: "added time (ns)"},
	}
	lines, found := bufio.NewScanner(results), false
	for lines.Scan() {
		if match := resultLine.FindStringSubmatch(lines.Text()); match != nil {
			if err := addPoints(panel, match[1], strings.Fields(lines.Text())); err != nil {
				return nil, fmt.Errorf("p=%s: %w", match[1], err)
			}
			found = true
		}
	}
	if !found {
		return nil, errors.Join(lines.Err(), errors.New("the input has no result of BenchmarkCostAgainstP: run scripts/bench plot"))
	}
	return chart.Figure{{panel}}, lines.Err()
}

func addPoints(panel *chart.Panel, probability string, fields []string) error {
	for _, curve := range curves {
		at := slices.Index(fields, curve.metric)
		if at < 0 {
			return fmt.Errorf("the metric %s is missing", curve.metric)
		}
		x, xErr := strconv.ParseFloat(probability, 64)
		y, yErr := strconv.ParseFloat(fields[at-1], 64)
		if err := errors.Join(xErr, yErr); err != nil {
			return err
		}
		panel.Add(curve.name, x, y)
	}
	return nil
}
