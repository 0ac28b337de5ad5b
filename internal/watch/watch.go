// Package watch is the full-screen, live view of an instance: its overview, or a table of its flows.
package watch

import (
	"context"
	"fmt"
	"io"
	"os"
	"time"

	"xdpquant/internal/names"
	"xdpquant/internal/overview"
	"xdpquant/internal/query"

	tea "charm.land/bubbletea/v2"
	"github.com/charmbracelet/colorprofile"
)

// Instance is what the screen asks of a running measurement.
type Instance interface {
	Status(context.Context) (query.Status, error)
	Top(context.Context, query.Request) (query.Result, error)
	Overview(context.Context, query.Request) (overview.Overview, error)
}

// Config is the screen as it starts.
type Config struct {
	Instance Instance
	// Request gives the kind, grouping, span, quantiles, order and the rows to keep.
	Request query.Request
	// Overview shows the overview in place of the table.
	Overview bool
	// Names may be nil.
	Names *names.Book
	// Limits are those of --slow.
	Limits overview.Limits
	// Interval is the wait between an answer and the next question.
	Interval time.Duration
}

// Run takes over a terminal until the user quits or ctx ends, and restores it.
// An instance that is absent is no error: the screen says so, and keeps asking.
func Run(ctx context.Context, config Config, keyboard io.Reader, terminal io.Writer) error {
	start, err := newModel(ctx, config)
	if err != nil {
		return err
	}
	options := []tea.ProgramOption{tea.WithInput(keyboard), tea.WithOutput(terminal), tea.WithoutSignalHandler()}
	if os.Getenv("NO_COLOR") != "" { // Bubble Tea by itself heeds only values that read as true
		options = append(options, tea.WithColorProfile(colorprofile.ASCII))
	}
	program := tea.NewProgram(start, options...)
	defer context.AfterFunc(ctx, program.Quit)()
	if _, err := program.Run(); err != nil && ctx.Err() == nil {
		return fmt.Errorf("drive the terminal: %w", err)
	}
	return nil
}
