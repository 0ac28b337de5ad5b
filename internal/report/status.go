package report

import (
	"fmt"
	"io"
	"strings"
	"time"

	"xdpquant/internal/query"
	"xdpquant/internal/stats"
)

type counter struct {
	name    string
	value   uint64
	meaning string
	// loss marks the counters that get a line under each result. A full ring
	// is not among them, as it gets a warning of its own.
	loss bool
}

func counters(c stats.Counters) []counter {
	return []counter{
		{"packets", c.Packets, "packets seen, in either direction", false},
		{"bulk_received", c.BulkReceived, "full-sized TCP segments that arrived", false},
		{"stamps", c.Stamps, "sampled packets that started a timing", false},
		{"records", c.Records, "timings stopped by an answer or a refusal", false},
		{"ring_full", c.RingFull, "packets not reported because the reader fell behind", false},
		{"table_full", c.TableFull, "timings folded into another flow's (noise, not bias)", true},
		{"contests", c.Evictions, "evictions from a full table (noise, not bias)", true},
		{"merged", c.Merged, "timings folded into their own flow's (noise, not bias)", true},
		{"expired", c.Expired, "timings never answered", true},
		{"retransmitted", c.Retransmitted, "segments sent again", true},
		{"ambiguous", c.Ambiguous, "timings whose segment or ACK a resend made doubtful", true},
		{"superseded", c.Superseded, "timings replaced by a later one, or due no answer", false},
		{"unparsed", c.Unparsed, "packets cut short, malformed or not understood", true},
	}
}

func hookLine(device stats.Interface) string {
	line := fmt.Sprintf("%s: ingress %s, egress %s", device.Name, device.Ingress, device.Egress)
	if device.State != "" && device.State != stats.StateUp {
		line += ", " + device.State
	}
	if device.Note != "" {
		line += " (" + device.Note + ")"
	}
	return Plain(line)
}

// HookLines has a line for each named interface, and one for all of a pattern's matches that fare alike.
func HookLines(devices []stats.Interface) (lines []string) {
	var groups [][]stats.Interface
	places := map[stats.Interface]int{}
	for _, device := range devices {
		likeness := device
		if device.Pattern != "" {
			likeness.Name = ""
		}
		if _, known := places[likeness]; !known {
			places[likeness], groups = len(groups), append(groups, nil)
		}
		groups[places[likeness]] = append(groups[places[likeness]], device)
	}
	for _, group := range groups {
		all := group[0]
		all.Name = interfaceNames(group)
		lines = append(lines, hookLine(all))
	}
	return lines
}

// interfaceNames names a few, and counts the rest.
func interfaceNames(devices []stats.Interface) string {
	const few = 3
	var names []string
	for _, device := range devices[:min(few, len(devices))] {
		names = append(names, device.Name)
	}
	if len(devices) > few {
		return fmt.Sprintf("%s and %d more", strings.Join(names, ", "), len(devices)-few)
	}
	return strings.Join(names, ", ")
}

// Status prints the state of an instance.
func (p Printer) Status(status query.Status) error {
	switch p.Format {
	case JSON:
		return p.json(status)
	case CSV:
		return p.csv(statusRows(status))
	}
	_, err := io.WriteString(p.Out, statusText(status))
	return err
}

func statusText(status query.Status) string {
	var out strings.Builder
	line := func(name, format string, args ...any) {
		fmt.Fprintf(&out, "%-11s%s\n", name, Plain(fmt.Sprintf(format, args...)))
	}
	line("instance", "pid %d, up %s", status.PID, time.Duration(status.UptimeSeconds)*time.Second)
	for _, hooks := range HookLines(status.Interfaces) {
		line("interface", "%s", hooks)
	}
	for _, pattern := range status.Unmatched {
		line("interface", "%s: nothing matches yet", pattern)
	}
	if len(status.Only) > 0 {
		line("filter", "only %s", strings.Join(status.Only, ","))
	}
	if len(status.Except) > 0 {
		line("filter", "except %s", strings.Join(status.Except, ","))
	}
	steering := "fixed"
	if status.SampleAuto {
		steering = "auto"
	}
	if status.Budget > 0 {
		line("budget", "at most %s a second, shared among the services; p is the lowest of any", counted(float64(status.Budget), "timings"))
	}
	for _, kind := range status.Kinds {
		line("sample", "%s: p = %.4g (%s)", kind, status.Sample[kind], steering)
	}
	line("summaries", "%s by %s; weighted by %s", strings.Join(status.Kinds, ", "), strings.Join(status.By, ", "), status.Weight)
	if window := time.Duration(status.WindowSeconds * float64(time.Second)); window > 0 {
		line("window", "%s", window)
	}
	line("accuracy", "theta %g, epsilon %g, delta %g", status.Theta, status.Epsilon, status.Delta)
	line("memory", "limit %s: summaries %s (at most %s), kernel maps %s",
		Mebibytes(float64(status.MemoryLimitBytes)), Size(float64(status.SummaryBytes)), Size(float64(status.SummaryMaxBytes)), Size(float64(status.MapBytes)))
	out.WriteByte('\n')
	for _, counter := range counters(status.Counters) {
		fmt.Fprintf(&out, "%-13s %11d  %s\n", counter.name, counter.value, counter.meaning)
	}
	return out.String()
}

func statusRows(status query.Status) [][]string {
	rows := [][]string{{"name", "value"}}
	add := func(name string, value any) { rows = append(rows, []string{cell(name), cell(fmt.Sprint(value))}) }
	add("pid", status.PID)
	add("uptime_seconds", exact(status.UptimeSeconds))
	add("window_seconds", exact(status.WindowSeconds))
	for _, device := range status.Interfaces {
		add("state."+device.Name, device.State)
		add("ingress."+device.Name, device.Ingress)
		add("egress."+device.Name, device.Egress)
	}
	addList := func(name string, items []string) {
		if len(items) > 0 {
			add(name, strings.Join(items, ","))
		}
	}
	addList("unmatched", status.Unmatched)
	addList("only", status.Only)
	addList("except", status.Except)
	for _, kind := range status.Kinds {
		add("sample."+kind, exact(status.Sample[kind]))
	}
	add("summary_bytes", status.SummaryBytes)
	add("summary_max_bytes", status.SummaryMaxBytes)
	add("map_bytes", status.MapBytes)
	for _, counter := range counters(status.Counters) {
		add(counter.name, counter.value)
	}
	add("memory_limit_bytes", status.MemoryLimitBytes)
	return rows
}
