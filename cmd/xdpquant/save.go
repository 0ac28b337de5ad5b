package main

import (
	"bytes"
	"io"

	"github.com/urfave/cli/v2"

	"xdpquant/internal/snapshot"
)

func saveCommand(env *environment) *cli.Command {
	return &cli.Command{
		Name:      "save",
		Usage:     "write a snapshot of the running instance",
		ArgsUsage: "FILE",
		Description: examples("Saves all that the instance remembers; - is standard output. An earlier\nfile is replaced whole or not at all. top shows and merges snapshots.",
			"xdpquant save web1.xq", "xdpquant top web1.xq web2.xq --by service"),
		Flags: []cli.Flag{socketFlag()},
		Action: func(c *cli.Context) error {
			path := c.Args().First()
			if c.NArg() != 1 || path == "" {
				return usagef("name one file to write")
			}
			client, err := newClient(env, c)
			if err != nil {
				return err
			}
			if path != "-" {
				return snapshot.Store(path, func(file io.Writer) error { return client.Snapshot(env.ctx, file) })
			}
			var whole bytes.Buffer // The instance does not wait for a slow pipe.
			if err = client.Snapshot(env.ctx, &whole); err == nil {
				_, err = whole.WriteTo(env.stdout)
			}
			return err
		},
	}
}

func saveFlag() cli.Flag {
	return &cli.StringFlag{Name: "save", TakesFile: true, Usage: "write a snapshot to `FILE` at the end"}
}

// parseSave returns the path of --save, if any, once it is known to be writable.
func parseSave(c *cli.Context) (string, error) {
	switch path := c.String("save"); {
	case !c.IsSet("save"):
		return "", nil
	case path == "" || path == "-":
		return "", usagef("--save needs the name of a file, as standard output gets the table")
	default:
		return path, snapshot.CheckPath(path)
	}
}

// saveIfAsked takes and stores a snapshot, unless path is empty.
func saveIfAsked(path string, take func() (snapshot.Snapshot, error)) error {
	if path == "" {
		return nil
	}
	taken, err := take()
	if err != nil {
		return err
	}
	return snapshot.Store(path, func(file io.Writer) error { return snapshot.Write(file, taken) })
}
