package chart

import (
	"slices"
	"strings"
	"testing"
)

func TestTicksEncloseTheRange(t *testing.T) {
	for _, c := range []struct {
		least, most float64
		want        []float64
	}{
		{3, 40, []float64{2, 5, 10, 20, 50}},
		{1, 100, []float64{1, 3, 10, 30, 100}},
		{2, 5000, []float64{1, 10, 100, 1000, 10000}},
		{5, 5, []float64{5, 10}},
	} {
		if got := roundNumbers(c.least, c.most); !slices.Equal(got, c.want) {
			t.Errorf("from %g to %g the ticks are %v, want %v", c.least, c.most, got, c.want)
		}
	}
}

func TestZeroIsListedButNotDrawn(t *testing.T) {
	panel := &Panel{Title: "title", X: Axis{Label: "memory"}, Y: Axis{Label: "error"}}
	figure := Figure{{panel}}
	panel.Add("sampler", 7, 0)
	if _, err := figure.SVG(); err == nil {
		t.Error("a panel with nothing to show was drawn")
	}
	panel.Add("sampler", 2, 0.5)
	svg, err := figure.SVG()
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{">title<", ">memory<", ">error<", ">sampler<", "sans-serif"} {
		if !strings.Contains(string(svg), want) {
			t.Errorf("the SVG lacks %s", want)
		}
	}
	var numbers strings.Builder
	if err := figure.WriteNumbers(&numbers); err != nil || !strings.Contains(numbers.String(), "sampler  7: 0  2: 0.5") {
		t.Errorf("the numbers are %q, with error %v", &numbers, err)
	}
}
