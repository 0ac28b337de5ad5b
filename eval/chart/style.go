package chart

import (
	"errors"
	"image/color"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

var (
	paper     = color.White
	gridColor = color.Gray{Y: 0xe4}
)

// looks are by the position of a series. The colours are Okabe and Ito's, which
// colour-blind readers can tell apart.
var looks = []struct {
	color color.RGBA
	shape draw.GlyphDrawer
}{
	{color.RGBA{0x00, 0x72, 0xb2, 0xff}, draw.CircleGlyph{}},
	{color.RGBA{0xe6, 0x9f, 0x00, 0xff}, draw.BoxGlyph{}},
	{color.RGBA{0x00, 0x9e, 0x73, 0xff}, draw.PyramidGlyph{}},
	{color.RGBA{0xcc, 0x79, 0xa7, 0xff}, draw.SquareGlyph{}},
	{color.RGBA{0x00, 0x00, 0x00, 0xff}, draw.CrossGlyph{}},
	{color.RGBA{0xd5, 0x5e, 0x00, 0xff}, draw.PlusGlyph{}},
}

func sans(size vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}

func lettering(size vg.Length, align draw.XAlignment) draw.TextStyle {
	return draw.TextStyle{Color: color.Black, Font: sans(size), XAlign: align, YAlign: draw.YCenter, Handler: plot.DefaultTextHandler}
}

func styled(position int, points plotter.XYs) (*plotter.Line, *plotter.Scatter) {
	look := looks[position%len(looks)]
	return &plotter.Line{XYs: points, LineStyle: draw.LineStyle{Color: look.color, Width: 1.3}},
		&plotter.Scatter{XYs: points, GlyphStyle: draw.GlyphStyle{Color: look.color, Radius: 2.8, Shape: look.shape}}
}

func (p *Panel) draw(canvas draw.Canvas) error {
	drawn := plot.New()
	grid := plotter.NewGrid()
	grid.Horizontal.Color, grid.Vertical.Color = gridColor, gridColor
	drawn.Add(grid)
	for position, s := range p.series {
		points := slices.DeleteFunc(slices.Clone(s.points), func(point plotter.XY) bool {
			return !p.X.shows(point.X) || !p.Y.shows(point.Y)
		})
		if len(points) > 0 {
			drawn.Add(styled(position, points))
		}
	}
	if drawn.X.Min > drawn.X.Max {
		return errors.New("no point can be drawn")
	}
	p.X.apply(&drawn.X)
	p.Y.apply(&drawn.Y)
	// The library's own title leaves a gap as high as itself.
	const titleHeight = 20
	body := draw.Crop(canvas, 0, 0, 0, -titleHeight)
	drawn.Draw(body)
	data := drawn.DataCanvas(body)
	canvas.FillText(lettering(12, draw.XCenter), vg.Point{X: data.Center().X, Y: body.Max.Y + titleHeight/2}, p.Title)
	return nil
}

// drawLegend centres one line of names above the panels, where it hides no data.
func drawLegend(canvas draw.Canvas, all []series) {
	const sampleWidth, gap = 22, 5
	text := lettering(11, draw.XLeft)
	width := func(s series) vg.Length { return sampleWidth + text.Width(s.name) + 4*gap }
	at := vg.Point{X: canvas.Center().X, Y: canvas.Max.Y - legendHeight/2}
	for _, s := range all {
		at.X -= width(s) / 2
	}
	for position, s := range all {
		line, marks := styled(position, nil)
		canvas.StrokeLine2(line.LineStyle, at.X, at.Y, at.X+sampleWidth, at.Y)
		canvas.DrawGlyph(marks.GlyphStyle, at.Add(vg.Point{X: sampleWidth / 2}))
		canvas.FillText(text, at.Add(vg.Point{X: sampleWidth + gap}), s.name)
		at.X += width(s)
	}
}
