// Package chart draws grids of line charts as SVG, and lists their numbers.
package chart

import (
	"bytes"
	"fmt"
	"io"
	"slices"
	"text/tabwriter"

	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// Figure is rows of panels that have the same series, under one legend.
type Figure [][]*Panel

// Panel is one chart.
type Panel struct {
	Title  string
	X, Y   Axis
	series []series
}

// Axis is logarithmic unless it is Linear. A logarithmic one leaves out zeros.
type Axis struct {
	Label  string
	Linear bool
	Ticks  []float64 // round numbers, if nil
}

type series struct {
	name   string
	points plotter.XYs
}

// Add appends a point to the named series, which it starts if need be.
func (p *Panel) Add(name string, x, y float64) {
	at := slices.IndexFunc(p.series, func(s series) bool { return s.name == name })
	if at < 0 {
		at, p.series = len(p.series), append(p.series, series{name: name})
	}
	p.series[at].points = append(p.series[at].points, plotter.XY{X: x, Y: y})
}

// WriteNumbers lists every point as x: y.
func (f Figure) WriteNumbers(to io.Writer) error {
	table := tabwriter.NewWriter(to, 0, 0, 2, ' ', 0)
	for _, panel := range slices.Concat(f...) {
		fmt.Fprintf(table, "\n%s [%s: %s]\n", panel.Title, panel.X.Label, panel.Y.Label)
		for _, s := range panel.series {
			fmt.Fprintf(table, "  %s", s.name)
			for _, point := range s.points {
				fmt.Fprintf(table, "\t%.3g: %.3g", point.X, point.Y)
			}
			fmt.Fprintln(table)
		}
	}
	return table.Flush()
}

const (
	figureWidth  vg.Length = 720
	rowHeight    vg.Length = 215
	legendHeight vg.Length = 28
	margin       vg.Length = 12
)

// SVG draws the figure on white, so that it can be read on a dark page too.
func (f Figure) SVG() ([]byte, error) {
	image := vgsvg.New(figureWidth, legendHeight+rowHeight*vg.Length(len(f)))
	canvas := draw.New(image)
	canvas.SetColor(paper)
	canvas.Fill(canvas.Path())
	drawLegend(canvas, f[0][0].series)

	tiles := draw.Tiles{
		Rows: len(f), Cols: len(f[0]), PadX: margin, PadY: margin,
		PadTop: legendHeight + margin/2, PadBottom: margin / 2, PadLeft: margin / 2, PadRight: margin,
	}
	for row, panels := range f {
		for column, panel := range panels {
			if err := panel.draw(tiles.At(canvas, column, row)); err != nil {
				return nil, fmt.Errorf("panel %q: %w", panel.Title, err)
			}
		}
	}
	var svg bytes.Buffer
	_, err := image.WriteTo(&svg)
	// Few browsers have the font that the text was measured in; Arial has its widths.
	return bytes.ReplaceAll(svg.Bytes(), []byte("Liberation Sans"), []byte("Arial,Liberation Sans,sans-serif")), err
}
