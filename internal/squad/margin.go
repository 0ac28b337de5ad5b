package squad

import "math"

func (d *Distribution) packetsSampled() bool { return d.tally.heaviest > 0 }
func (d *Distribution) pastSampled() bool    { return d.missed > 0 && d.threshold > 0 }

// margin bounds, with probability 1 - delta/2, the weight by which chance has
// overstated the rank of the q-quantile. By symmetry margin(1-q) bounds the
// weight by which it has understated it.
func (d *Distribution) margin(q float64) float64 {
	sources := 0.0 // which share the chance equally
	for _, counted := range []bool{d.packetsSampled(), d.pastSampled(), d.contents.Spread > 0} {
		if counted {
			sources++
		}
	}
	surprise := surprise(d.delta) + math.Log(max(1, sources))
	margin := d.contents.Spread * math.Sqrt(surprise/2) // by Azuma and Hoeffding
	if d.packetsSampled() {
		margin += d.packetMargin(q, surprise)
	}
	if d.pastSampled() {
		margin += d.reservoirMargin(q, surprise)
	}
	return margin + q*d.unseen + d.doubt
}

// Deviation estimates the standard error of the key's weight, erring high.
func (d *Distribution) Deviation() float64 {
	return math.Sqrt(d.tally.squares + d.recalled*min(d.threshold, d.recalled))
}

// floorOf returns the most that a key weighs of which a part knows nothing.
func floorOf(counted bool, floor, threshold, delta float64) float64 {
	switch {
	case threshold == 0: // the reservoir holds every record
		return 0
	case counted:
		return floor
	}
	return floor + surprise(delta)*threshold
}

// packetMargin assumes the worst of where the heavy records lie: each side of
// the quantile has as much of the variance as it can hold.
func (d *Distribution) packetMargin(q, surprise float64) float64 {
	unit := d.tally.heaviest
	total, squares := d.tally.weight/unit, d.tally.squares/unit/unit
	if squares == 0 || math.IsInf(squares, 0) {
		squares = total // the weights are too extreme to square
	}
	// Where weights vary and few records are near the heaviest, heavier ones were
	// probably sampled away.
	stretch := min(2, 1+surprise*max(0, 1/squares-1/total))
	unit, total, squares = unit*stretch, total/stretch, squares/stretch/stretch
	// The squares are a sample too, and too small just when heavy records were missed.
	squares += surprise + math.Sqrt(surprise*(surprise+2*squares))
	below, above := q*total, (1-q)*total
	return unit * chernoff(q, surprise, min(below, squares), above, min(1, squares/above))
}

// reservoirMargin needs no sample of the key: the counter bounds its past.
func (d *Distribution) reservoirMargin(q, surprise float64) float64 {
	unit := d.threshold
	total := d.tally.weight - d.recalled + d.missed
	below, above := min(d.missed, q*total), min(d.missed, (1-q)*total)
	// At worst every sample is a surplus below, and all weight above was lost.
	certain := (1-q)*d.recalled + q*above
	if math.IsInf(unit, 1) {
		return certain
	}
	return min(certain, unit*chernoff(q, surprise, below/unit, above/unit, 1))
}

// boundMissedBySamples stands in for the counter that SQUARE lacks. It spends
// half of delta on the most weight that can have left so few samples.
func (d *Distribution) boundMissedBySamples(threshold float64) {
	d.threshold = max(d.threshold, threshold)
	allowance := surprise(d.delta) * threshold
	d.missed += d.recalled + allowance + math.Sqrt(allowance)*math.Sqrt(allowance+2*d.recalled)
	d.delta = max(d.delta/2, math.SmallestNonzeroFloat64)
}

// chernoff returns the error that is exceeded with probability exp(-surprise),
// where the error is 1-q times the surplus of sampled weight below the quantile,
// plus q times the shortage above it. No sampled record weighs more than 1. The
// weight below has the given variance; the weight above comes in records of the
// given mean weight.
func chernoff(q, surprise, varianceBelow, weightAbove, meanAbove float64) float64 {
	curve := func(x float64) float64 { return math.Expm1(x) - x }
	bound := func(logRate float64) float64 {
		rate := math.Exp(logRate)
		return (surprise + varianceBelow*curve(rate*(1-q)) + weightAbove/meanAbove*curve(-rate*q*meanAbove)) / rate
	}
	// Every rate gives a true bound, and the bound has a single minimum.
	low, high := -25.0, 15.0
	for range 24 {
		third := (high - low) / 3
		if bound(high-third) < bound(low+third) {
			low += third
		} else {
			high -= third
		}
	}
	return bound(low)
}
