// Command eval repeats the evaluation of the SQUAD paper on internal/squad. It
// draws each figure as SVG and prints its numbers; docs/evaluation.md reads them.
package main

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"xdpquant/eval/chart"
)

// An experiment measures one figure, and prints what the figure does not show.
type experiment struct {
	name    string
	measure func() chart.Figure
}

var experiments = []experiment{
	{"memory", errorAgainstMemory},
	{"alpha", memoryAgainstAlpha},
	{"length", errorAgainstLength},
	{"speed", speedAgainstEpsilon},
	{"filter", speedWithFilter},
}

func main() {
	directory := flag.String("out", "../docs/figures", "the `directory` that gets the figures")
	flag.Parse()
	chosen, err := choose(flag.Args())
	if err != nil {
		fmt.Fprintln(os.Stderr, "eval:", err)
		os.Exit(2)
	}
	for _, e := range chosen {
		if err := e.run(*directory); err != nil {
			fmt.Fprintf(os.Stderr, "eval: %s: %v\n", e.name, err)
			os.Exit(1)
		}
	}
}

// choose returns the named experiments, or all if none is named.
func choose(names []string) ([]experiment, error) {
	var known []string
	var chosen []experiment
	for _, e := range experiments {
		known = append(known, e.name)
		if len(names) == 0 || slices.Contains(names, e.name) {
			chosen = append(chosen, e)
		}
	}
	for _, name := range names {
		if !slices.Contains(known, name) {
			return nil, fmt.Errorf("there is no figure %q: choose from %s", name, strings.Join(known, ", "))
		}
	}
	return chosen, nil
}

func (e experiment) run(directory string) error {
	if err := os.MkdirAll(directory, 0o755); err != nil {
		return err
	}
	fmt.Printf("== %s\n", e.name)
	start := time.Now()
	figure := e.measure()
	if err := figure.WriteNumbers(os.Stdout); err != nil {
		return err
	}
	svg, err := figure.SVG()
	if err != nil {
		return err
	}
	fmt.Println()
	fmt.Fprintf(os.Stderr, "%s took %.0f s\n", e.name, time.Since(start).Seconds())
	return os.WriteFile(filepath.Join(directory, e.name+".svg"), svg, 0o644)
}
