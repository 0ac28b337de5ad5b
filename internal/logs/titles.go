package logs

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// How messages and flags speak of a sheet's columns.

// column finds a format's field. One that the first lines lack may come later, except in a table.
func (s *sheet) column(name string) int {
	if name == "" {
		return -1
	}
	if s.Index(name) < 0 && s.shape == nil {
		s.Names = append(s.Names, name)
	}
	return s.Index(name)
}

func (s *sheet) meansNone(wanted string) bool { return wanted == none && s.Index(none) < 0 }

func (s *sheet) title(column int) string {
	switch {
	case !s.isPlain():
		return strings.Trim(quote(s.Names[column]), `"`)
	case s.isJSON:
		return "field " + quote(s.Names[column])
	case s.Names[column] == "":
		return fmt.Sprintf("column %d", column+1)
	}
	return fmt.Sprintf("column %d %s", column+1, quote(s.Names[column]))
}

func (s *sheet) titles(columns []int) (titles []string) {
	for _, column := range columns {
		titles = append(titles, s.title(column))
	}
	return titles
}

// list names the chosen columns, or all for nil, each with one of its values.
func (s *sheet) list(chosen []int) string {
	const longest = 30
	var parts []string
	for column := range s.Names {
		if len(parts) == longest {
			parts = append(parts, "...")
			break
		}
		if chosen == nil || slices.Contains(chosen, column) {
			parts = append(parts, s.title(column))
			if values := s.Column(column); values != nil {
				parts[len(parts)-1] += " (such as " + quote(values[0]) + ")"
			}
		}
	}
	return strings.Join(parts, ", ")
}

// advice is the flag that would choose the first of some columns.
func (s *sheet) advice(r role, columns []int) string {
	if len(columns) == 0 {
		return r.flag + " 1"
	}
	if name := s.Names[columns[0]]; len(columnsNamed(s.Names, name)) == 1 && !strings.Contains(name, ",") {
		return r.flag + " " + shellWord(name)
	}
	return r.flag + " " + strconv.Itoa(columns[0]+1)
}

var needsNoQuotes = regexp.MustCompile(`^[\w.=/:+-]+$`)

func shellWord(text string) string {
	if needsNoQuotes.MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}
