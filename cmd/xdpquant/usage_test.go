package main

import (
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/urfave/cli/v2"
)

func TestWrongUsage(t *testing.T) {
	useOwnSocket(t)
	for line, want := range map[string]string{
		"":                                    "name a command",
		"tpo":                                 `unknown command "tpo"`,
		"--nope top":                          "-nope",
		"help nope":                           "nope",
		"top --nope\x1b":                      `no flag --nope\x1b`,
		"status eth0":                         "no argument",
		"top -n":                              "needs a value",
		"top -n x":                            "invalid value",
		"top -n-2":                            "cannot list -2",
		"top -n -1":                           "0 for all",
		"top -q 99":                           "not a quantile",
		"top -q pNaN":                         "not a quantile",
		"top --sort fast":                     "cannot sort",
		"top --by port":                       "unknown grouping",
		"top --kind jitter":                   "unknown kind",
		"status --format xml":                 "unknown format",
		"query":                               "one endpoint",
		"query example.com":                   "not an endpoint",
		"query 192.0.2.1:80 --by host":        "has no ports",
		"completion csh":                      "bash, zsh or fish",
		"attach":                              "name an interface",
		"attach eth0 --hook ebpf":             "unknown hook",
		"attach eth0 --sample 0":              "--sample",
		"attach eth0 --budget 5":              "--budget must be from",
		"attach eth0 --budget 500 --sample 1": "leave out one",
		"attach eth0 --sample NaN":            "--sample",
		"attach eth0 --theta 2":               "theta",
		"attach eth0 --delta NaN":             "delta",
		"attach eth0 --weight flows":          "unknown weight",
		"attach eth0 --by flow,":              "unknown grouping",
		"attach eth0 --subnet-v4 33":          "0 to 32",
		"attach eth0 --server-port 80,0":      "1 to 65535",
		"attach eth0 --duration -1s":          "above zero",
		"attach eth0 --socket-group no-such":  "groupadd",
		"attach eth0 --format xml":            "unknown format",
		"attach eth0 --socket=":               "empty",

		"attach eth0 --theta 0.0001 --epsilon 0.001": "has 1024MiB: allow that much, raise --epsilon",
		"attach eth0 --memory lots":                  "a size such as 128MiB",
		"attach eth0 --memory 128":                   "at least, but --memory is 128",
		"attach eth0 --memory 2G":                    "but this machine or cgroup has 1024MiB",
	} {
		t.Run(line, func(t *testing.T) { xdpquant(t, line).want(t, exitUsage, "", want) })
	}
}

func TestHelpAndVersion(t *testing.T) {
	xdpquant(t, "--help").want(t, exitSuccess, "Examples:", "")
	xdpquant(t, "--version").want(t, exitSuccess, "xdpquant version ", "")
	for _, command := range commands(&environment{}) {
		for _, line := range []string{"help " + command.Name, command.Name + " --help", command.Name + " word -h"} {
			help := xdpquant(t, line)
			_, examples, _ := strings.Cut(help.stdout, "Example")
			if help.code != exitSuccess || !strings.Contains(examples, "xdpquant "+command.Name) {
				t.Errorf("%s shows no example: %+v", line, help)
			}
		}
	}
}

func TestCompletion(t *testing.T) {
	for words, want := range map[string]string{
		"at": "attach", "--socket x det": "detach", "attach eth0 --ho": "--hook", "top --by s": "service subnet",
		"top -q p99": "p99 p99.9", "completion z": "zsh", "nope x": "", "analyze --unit m": "ms min", "analyze --query-strings k": "keep",
	} {
		if got := strings.Join(strings.Fields(xdpquant(t, completeWord+" "+words).stdout), " "); got != want {
			t.Errorf("%q completes to %q, want %q", words, got, want)
		}
	}
}

// Unlike bash and zsh, fish offers files only where its script says so.
func TestFishScriptNamesAllThatTakesFiles(t *testing.T) {
	script := completionScripts["fish"]
	_, subcommands, _ := strings.Cut(script, "__fish_seen_subcommand_from")
	for _, command := range commands(&environment{}) {
		takesFiles := slices.ContainsFunc([]string{"FILE", "SNAPSHOT", "BEFORE"}, func(word string) bool { return strings.Contains(command.ArgsUsage, word) })
		if takesFiles && !strings.Contains(subcommands, " "+command.Name) {
			t.Errorf("no files for %s", command.Name)
		}
		for _, flag := range command.Flags {
			if text, ok := flag.(*cli.StringFlag); ok && text.TakesFile && !strings.Contains(script, "-l "+text.Name+" ") {
				t.Errorf("no files for %s --%s", command.Name, text.Name)
			}
		}
	}
}

func TestBashScriptPassesTheWordsUpToTheCursor(t *testing.T) {
	if _, err := exec.LookPath("bash"); err != nil {
		t.Skip("bash is not installed")
	}
	script := xdpquant(t, "completion bash").stdout +
		`xdpquant() { printf '<%s>\n' "$@"; }; COMP_WORDS=(xdpquant top --by "" -n); COMP_CWORD=3; _xdpquant; echo "${COMPREPLY[@]}"`
	if out, err := exec.Command("bash", "-c", script).CombinedOutput(); err != nil || string(out) != "<__complete> <top> <--by> <>\n" {
		t.Errorf("got %q, %v", out, err)
	}
}
