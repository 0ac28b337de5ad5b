package watch

import (
	"math"
	"strings"

	"xdpquant/internal/query"
)

const (
	trendQuantile = "p99"
	longestTrend  = 120
	// leastRange is the smallest ratio of a sparkline's top to its bottom, so that jitter looks flat.
	leastRange = 4
)

var levels = []rune("▁▂▃▄▅▆▇█")

// point is a flow's recent p99 at one refresh. The zero point is a gap.
type point struct {
	value   float64
	bounded bool
}

// trends holds the points of the listed flows, oldest first.
type trends struct {
	points map[string][]point
	// skipped counts the refreshes without an answer since the last point.
	skipped int
}

func (t *trends) skip() { t.skipped = min(t.skipped+1, longestTrend) }

// add gives each listed flow a point, and forgets the others.
func (t *trends) add(listed, recent []query.Flow) {
	newest := make(map[string]point, len(recent))
	for _, flow := range recent {
		if p99 := flow.Quantiles[0]; !p99.Empty {
			newest[flow.Key] = point{max(1, p99.Value), p99.Bounded()}
		}
	}
	kept := make(map[string][]point, len(listed))
	for _, flow := range listed {
		points := append(t.points[flow.Key], make([]point, t.skipped)...)
		kept[flow.Key] = last(append(points, newest[flow.Key]), longestTrend)
	}
	*t = trends{points: kept}
}

func (t *trends) latest(key string) float64 {
	if points := t.points[key]; len(points) > 0 {
		return points[len(points)-1].value
	}
	return 0
}

// sparkline draws the newest points at the right, on a logarithmic scale of their own.
func (t *trends) sparkline(key string, width int) string {
	points := last(t.points[key], width)
	low, high := math.Inf(1), 0.0
	for _, point := range points {
		if point.value > 0 {
			low, high = min(low, point.value), max(high, point.value)
		}
	}
	var line strings.Builder
	line.WriteString(strings.Repeat(" ", width-len(points)))
	for _, point := range points {
		if point.value == 0 {
			line.WriteByte(' ')
			continue
		}
		height := math.Log(point.value/low) / math.Log(max(leastRange, high/low))
		look := trendStyle
		if !point.bounded {
			look = look.Faint()
		}
		line.WriteString(look.Styled(string(levels[int(math.Round(height*float64(len(levels)-1)))])))
	}
	return line.String()
}

func last(points []point, count int) []point { return points[max(0, len(points)-count):] }
