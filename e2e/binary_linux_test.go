package e2e

import (
	"bytes"
	"context"
	"encoding/json"
	"flag"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"xdpquant/internal/lab"
	"xdpquant/internal/stats"
)

// patience bounds every wait. It is no speed target.
var patience = 30 * time.Second

var binary = os.Getenv("XDPQUANT_BINARY")

func TestMain(m *testing.M) {
	if flag.Parse(); testing.Short() {
		patience *= 4 // scripts/vmtest emulates its processors
	}
	if binary == "" && os.Geteuid() == 0 {
		dir, err := os.MkdirTemp("", "xdpquant")
		if err != nil {
			log.Fatal(err)
		}
		defer os.RemoveAll(dir)
		binary = filepath.Join(dir, "xdpquant")
		if output, err := exec.Command("go", "build", "-o", binary, "../cmd/xdpquant").CombinedOutput(); err != nil {
			log.Panicf("build xdpquant: %v\n%s", err, output)
		}
	}
	runtime.GOMAXPROCS(4 * runtime.NumCPU()) // or a wire waits for a goroutine to yield
	m.Run()
}

// shell runs xdpquant inside one namespace, with a control socket of its own.
type shell struct {
	t      testing.TB
	ns     *lab.Namespace
	socket string
	// lifetime bounds each process. An instance must outlast several waits.
	lifetime time.Duration
}

func newShell(t testing.TB, ns *lab.Namespace) *shell {
	return &shell{t: t, ns: ns, socket: filepath.Join(t.TempDir(), "s"), lifetime: 4 * patience}
}

// process is killed, if it still runs, when its test ends.
type process struct {
	*exec.Cmd
	stdout, stderr transcript
}

func (s *shell) command(args ...string) *process { return s.program(binary, args...) }

func (s *shell) program(name string, args ...string) *process {
	ctx, cancel := context.WithTimeout(context.Background(), s.lifetime)
	p := &process{Cmd: exec.CommandContext(ctx, name, args...)}
	p.Env = append(os.Environ(), "XDPQUANT_SOCKET="+s.socket)
	p.Stdout, p.Stderr = &p.stdout, &p.stderr
	s.t.Cleanup(func() {
		cancel()
		_ = p.Wait()
	})
	return p
}

func (s *shell) start(args ...string) *process {
	s.t.Helper()
	p := s.command(args...)
	must(s.t, s.ns.Start(p.Cmd))
	return p
}

// exitCode waits for the process. It is -1 if a signal ended it.
func (p *process) exitCode() int {
	_ = p.Wait()
	return p.ProcessState.ExitCode()
}

// expect waits for the process to end with the given code.
func (s *shell) expect(code int, p *process) *process {
	s.t.Helper()
	if got := p.exitCode(); got != code {
		s.t.Fatalf("%s: exit %d, want %d\n%s%s", p.Cmd, got, code, &p.stdout, &p.stderr)
	}
	return p
}

// run returns the standard output of a command that must succeed.
func (s *shell) run(args ...string) string {
	s.t.Helper()
	return s.expect(0, s.start(args...)).stdout.String()
}

// attach measures the lab's device, and returns once the instance answers.
func (s *shell) attach(flags ...string) *process {
	s.t.Helper()
	return s.attachTo(lab.Device, flags...)
}

func (s *shell) attachTo(device string, args ...string) *process {
	s.t.Helper()
	instance := s.start(append([]string{"attach", device}, args...)...)
	s.awaitAnswer(instance)
	return instance
}

func (s *shell) awaitAnswer(instance *process) {
	s.t.Helper()
	failed := func() bool { return strings.Contains(instance.stderr.String(), "xdpquant: ") }
	if !eventually(func() bool { return failed() || s.start("status").exitCode() == 0 }) || failed() {
		s.t.Fatalf("the instance never answered\n%s", &instance.stderr)
	}
}

func (s *shell) decode(into any, args ...string) {
	s.t.Helper()
	must(s.t, json.Unmarshal([]byte(s.run(append(args, "--format", "json")...)), into))
}

func (s *shell) status() (status stats.Probe) {
	s.t.Helper()
	s.decode(&status, "status")
	return status
}

// row is one flow of `top --format json`, as a script would read it.
type row struct {
	Key, Toward                        string
	Count, Unanswered, Refused, Resent float64
	Samples                            uint64
	Heavy                              bool
	Min                                float64
	Marks                              []string
	Quantiles                          []quantile
}

type quantile struct {
	Q, Value  float64
	Low, High *float64
	AtLeast   bool `json:"at_least"`
}

// top returns the p50 and p99 of the given flows, which must be all there are.
func (s *shell) top(keys ...string) []row {
	s.t.Helper()
	var table struct{ Flows []row }
	s.decode(&table, "top", "-q", "0.5,0.99")
	var rows []row
	for _, key := range keys {
		if i := slices.IndexFunc(table.Flows, func(r row) bool { return r.Key == key }); i >= 0 && len(table.Flows[i].Quantiles) == 2 {
			rows = append(rows, table.Flows[i])
		}
	}
	if len(rows) != len(keys) || len(table.Flows) != len(keys) {
		s.t.Fatalf("top lists %+v, want two quantiles for each of %q", table.Flows, keys)
	}
	return rows
}

// transcript is output that can be read while it is written.
type transcript struct {
	mutex sync.Mutex
	text  bytes.Buffer
}

func (t *transcript) Write(data []byte) (int, error) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	return t.text.Write(data)
}

func (t *transcript) String() string {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	return t.text.String()
}

func eventually(holds func() bool) bool {
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			return false
		}
	}
	return true
}

// needSpeed skips under -short, which scripts/vmtest sets: an emulated processor cannot keep the pace.
func needSpeed(t *testing.T, reason string) {
	t.Helper()
	if testing.Short() {
		t.Skip("skipped under -short: it " + reason)
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantText(t testing.TB, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is missing from:\n%s", part, text)
		}
	}
}
