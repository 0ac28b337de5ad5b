package chart

import (
	"math"
	"strconv"

	"gonum.org/v1/plot"
)

func (a Axis) shows(value float64) bool { return a.Linear || value > 0 }

// apply sets up an axis that already spans its data.
func (a Axis) apply(axis *plot.Axis) {
	axis.Label.Text, axis.Label.TextStyle.Font, axis.Tick.Label.Font = a.Label, sans(11), sans(10)
	values := a.Ticks
	if !a.Linear {
		axis.Scale = plot.LogScale{}
		if values == nil {
			values = roundNumbers(axis.Min, axis.Max)
		}
	}
	if values == nil {
		return
	}
	axis.Min, axis.Max = min(axis.Min, values[0]), max(axis.Max, values[len(values)-1])
	var ticks plot.ConstantTicks
	for _, value := range values {
		ticks = append(ticks, plot.Tick{Value: value, Label: label(value)})
	}
	axis.Tick.Marker = ticks
}

// label has no exponent, and too few digits to show an error of rounding.
func label(value float64) string { return strconv.FormatFloat(value, 'f', -1, 32) }

// roundNumbers returns logarithmic ticks that enclose a range, fewer to a decade
// the wider it is.
func roundNumbers(least, most float64) []float64 {
	steps := []float64{1, 2, 5}
	switch ratio := most / least; {
	case ratio > 500:
		steps = []float64{1}
	case ratio > 30:
		steps = []float64{1, 3}
	}
	var values []float64
	for exponent := int(math.Floor(math.Log10(least))) - 1; ; exponent++ {
		for _, step := range steps {
			value := step * math.Pow10(exponent)
			if value <= least {
				values = values[:0]
			}
			if values = append(values, value); value >= most && len(values) > 1 {
				return values
			}
		}
	}
}
