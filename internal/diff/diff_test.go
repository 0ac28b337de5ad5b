package diff

import (
	"testing"

	"xdpquant/internal/query"
)

func TestALowerBoundIsNotTheSameAsAFigure(t *testing.T) {
	exact, bound := query.Quantile{Value: 900, Low: new(890.0), High: new(910.0)}, query.Quantile{Value: 900, Low: new(890.0), AtLeast: true}
	d := Diff{Threshold: 0.2}
	if got := [...]Change{d.compareQuantiles(exact, exact), d.compareQuantiles(exact, bound), d.compareQuantiles(bound, exact)}; got != [...]Change{Same, Unsure, Unsure} {
		t.Errorf("got %v", got)
	}
}
