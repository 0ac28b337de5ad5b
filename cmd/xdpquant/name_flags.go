package main

import (
	"bytes"
	"fmt"
	"os"
	"slices"

	"github.com/urfave/cli/v2"

	"xdpquant/internal/flow"
	"xdpquant/internal/names"
	"xdpquant/internal/summary"
)

func nameFlags() []cli.Flag {
	return []cli.Flag{
		&cli.StringFlag{Name: "names", TakesFile: true, Usage: "name addresses by the lines of `FILE`, as '192.0.2.0/24:443 payments'"},
		&cli.StringFlag{Name: "asn", TakesFile: true, Usage: "name other addresses by their network in the mmdb `FILE`"},
	}
}

// rowFlags choose and name the rows of a result.
func rowFlags() []cli.Flag { return append(filterFlags(), nameFlags()...) }

// readNames returns nil if neither flag is given.
func readNames(c *cli.Context) (*names.Book, error) {
	if c.String("names") == "" && c.String("asn") == "" {
		return nil, nil
	}
	book := new(names.Book)
	if err := useFile(c, "names", func(content []byte) error { return book.ReadFile(bytes.NewReader(content)) }); err != nil {
		return nil, err
	}
	return book, useFile(c, "asn", book.UseDatabase)
}

// useFile reads the file that a flag names, if it is given.
func useFile(c *cli.Context, flag string, use func(content []byte) error) error {
	path := c.String(flag)
	if path == "" {
		return nil
	}
	content, err := os.ReadFile(path)
	if err != nil {
		return fmt.Errorf("--%s: %w", flag, err)
	}
	if err := use(content); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

// useNames gives the summaries the names, which their keys may need.
func useNames(config *summary.Config, book *names.Book) error {
	if book != nil {
		config.Namer = book
	} else if slices.Contains(config.Groupings, flow.ByName) {
		return usagef("--by name needs names: add --names FILE or --asn FILE")
	}
	return nil
}
