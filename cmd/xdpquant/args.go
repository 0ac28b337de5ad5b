package main

import (
	"slices"
	"strings"

	"github.com/urfave/cli/v2"
)

// flagsFirst rewrites a command line as "command flags -- arguments", since the
// library stops looking for flags at the first argument. It also returns the
// command, which is nil if none is known.
func flagsFirst(app *cli.App, args []string) (*cli.Command, []string, error) {
	at := commandIndex(app, args)
	if at >= len(args) || app.Command(args[at]) == nil {
		return nil, args, nil
	}
	command := app.Command(args[at])
	var flags, arguments []string
	for words := slices.Concat(args[:at], args[at+1:]); len(words) > 0; words = words[1:] {
		word := words[0]
		switch flag := findFlag(command.Flags, word); {
		case word == "--":
			return command, slices.Concat([]string{command.Name}, flags, []string{"--"}, arguments, words[1:]), nil
		case !isFlag(word):
			arguments = append(arguments, word)
		case findFlag([]cli.Flag{cli.HelpFlag}, word) != nil:
			return command, []string{"help", command.Name}, nil
		case findFlag([]cli.Flag{cli.VersionFlag}, word) != nil:
			return command, []string{word}, nil
		case flag == nil && wantsValue(command.Flags, word[:2]): // as in -n5
			flags = append(flags, word[:2], word[2:])
		case flag == nil && findFlag(app.Flags, word) == nil:
			return command, nil, usagef("%s has no flag %s", command.Name, word)
		case flag == nil: // a global flag that means nothing to this command
			if wantsValue(app.Flags, word) && len(words) > 1 {
				words = words[1:]
			}
		case !wantsValue(command.Flags, word):
			flags = append(flags, word)
		case len(words) == 1:
			return command, nil, usagef("%s needs a value", word)
		default:
			flags = append(flags, word, words[1])
			words = words[1:]
		}
	}
	return command, slices.Concat([]string{command.Name}, flags, []string{"--"}, arguments), nil
}

// commandIndex skips the global flags. The result may be past the end.
func commandIndex(app *cli.App, args []string) int {
	at := 0
	for ; at < len(args) && findFlag(app.Flags, args[at]) != nil; at++ {
		if wantsValue(app.Flags, args[at]) {
			at++
		}
	}
	return at
}

func isFlag(word string) bool { return len(word) > 1 && word[0] == '-' }

func findFlag(flags []cli.Flag, word string) cli.Flag {
	name, _, _ := strings.Cut(strings.TrimLeft(word, "-"), "=")
	for _, flag := range flags {
		if isFlag(word) && slices.Contains(flag.Names(), name) {
			return flag
		}
	}
	return nil
}

// wantsValue reports whether word is a flag whose value is the next word.
func wantsValue(flags []cli.Flag, word string) bool {
	flag, ok := findFlag(flags, word).(cli.DocGenerationFlag)
	return ok && flag.TakesValue() && !strings.Contains(word, "=")
}

// parseList parses every value of a list flag, and drops repeats.
func parseList[T comparable](c *cli.Context, name string, parse func(string) (T, error)) ([]T, error) {
	var values []T
	for _, text := range c.StringSlice(name) {
		value, err := parse(text)
		if err != nil {
			return nil, usagef("%s: %w", dashed(name), err)
		}
		if !slices.Contains(values, value) {
			values = append(values, value)
		}
	}
	return values, nil
}

func dashed(flagName string) string {
	if len(flagName) == 1 {
		return "-" + flagName
	}
	return "--" + flagName
}

func noArguments(c *cli.Context) error {
	if c.Args().Present() {
		return usagef("%s takes no argument, but got %q", c.Command.Name, c.Args().First())
	}
	return nil
}
