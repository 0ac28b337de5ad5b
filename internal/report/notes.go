package report

import (
	"fmt"
	"time"

	"xdpquant/internal/query"
	"xdpquant/internal/stats"
)

func covered(span *query.Span) []string {
	if span == nil {
		return nil
	}
	length := time.Duration(span.Seconds * float64(time.Second)).Round(100 * time.Millisecond)
	return []string{fmt.Sprintf("Covers %s, up to %s UTC.", length, span.To.UTC().Format(time.DateTime))}
}

func incomplete(result query.Result) []string {
	if !result.Incomplete {
		return nil
	}
	lost := "records"
	if result.Lost > 0 {
		lost = counted(float64(result.Lost), "records")
	}
	return []string{"This answer is incomplete: a full ring lost " + lost + ". Try a lower --sample."}
}

// remarks go with every format: why there is nothing, and what went untimed.
func remarks(result query.Result) (lines []string) {
	if len(result.Flows) == 0 {
		lines = append(whyEmpty(result), covered(result.Span)...)
	}
	if result.Skipped != nil && *result.Skipped > 0 {
		lines = append(lines, fmt.Sprintf("Bad rows skipped: %d.", *result.Skipped))
	}
	if result.OwnerHint != "" {
		lines = append(lines, result.OwnerHint)
	}
	lines = append(lines, outcomeRemarks(result)...)
	lines = append(lines, convergence(result.Filter)...)
	if result.Counters != nil {
		lines = append(lines, losses(*result.Counters)...)
	}
	if result.Probe == nil {
		return lines
	}
	lines = append(lines, downloadHint(result)...)
	lines = append(lines, interfaceTroubles(result.Probe.Interfaces)...)
	return append(lines, losses(result.Probe.Counters)...)
}

func interfaceTroubles(devices []stats.Interface) (lines []string) {
	var unhooked, down []stats.Interface
	for _, device := range devices {
		if device.Ingress == stats.HookGone || device.Egress == stats.HookGone {
			unhooked = append(unhooked, device)
		} else if device.State == stats.StateDown {
			down = append(down, device)
		}
	}
	for _, hooks := range HookLines(unhooked) {
		lines = append(lines, "A hook is gone on "+hooks)
	}
	if len(down) == 1 {
		lines = append(lines, down[0].Name+" is down.")
	} else if len(down) > 1 {
		lines = append(lines, interfaceNames(down)+" are down.")
	}
	return lines
}

func losses(seen stats.Counters) (lines []string) {
	for _, counter := range counters(seen) {
		if counter.loss && counter.value > 0 {
			lines = append(lines, fmt.Sprintf("%s: %s %s.", counter.name, count(float64(counter.value)), counter.meaning))
		}
	}
	return lines
}

func convergence(filter *query.Filter) []string {
	if filter == nil {
		return nil
	}
	lines := []string{fmt.Sprintf("With p = %g and alpha = %g the convergence time is %s; there were %s.",
		filter.Sample, filter.Alpha, counted(filter.Convergence, "records"), count(float64(filter.Offered)))}
	if !filter.Converged {
		lines = append(lines, "Until then the error bound does not hold, but the intervals do.")
	}
	return lines
}

func whyEmpty(result query.Result) []string {
	switch {
	case result.Samples > 0 && result.Endpoint != "":
		return []string{
			fmt.Sprintf("No tracked %s has the endpoint %s.", result.By, result.Endpoint),
			"It had no timed packet, or too few to stay in the summary.",
		}
	case result.Samples > 0 && result.Narrowed:
		return []string{"No flows: --only and --except leave none of those that are tracked."}
	case result.Filter != nil && result.Filter.Offered > 0:
		return []string{"No flows: no record passed the filter. Raise --sample."}
	case result.Earlier && result.Probe != nil && result.Probe.Counters.Records > 0:
		return []string{"No flows: nothing of this kind was timed in this span."}
	case result.Probe == nil:
		return []string{"No flows: there were no records."}
	}
	return whyNoRecords(*result.Probe, result.Kind)
}
