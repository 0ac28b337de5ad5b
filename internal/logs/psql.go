package logs

import (
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"
)

// rulers are the lines of Markdown's and database clients' tables that hold no cells, and the count below.
var rulers = regexp.MustCompile(`^[\s|+:=\x{2500}-\x{257f}-]*([=\x{2500}\x{2550}-]{3}|-\+-|\|-+\|)[\s|+:=\x{2500}-\x{257f}-]*$|` +
	`^\(\d+ \pL+\)\s*$|^\d+ rows? in set( \(.*\))?$|^Time: [\d.,]+ ms( \(.*\))?$`)

func isRuler(text string) bool {
	// The expression is slow, and few rows have any of these.
	mayBe := strings.ContainsAny(text, "+|=─═(") || strings.HasPrefix(text, "---") || strings.Contains(text, " ms") || strings.Contains(text, " in set")
	return mayBe && rulers.MatchString(text)
}

// isPsql knows its aligned table by the line under the header.
func isPsql(head []line, delimiter string) bool {
	return delimiter == "|" && slices.ContainsFunc(head, func(l line) bool {
		return strings.HasPrefix(l.text, "-") && strings.Contains(l.text, "-+-") && isRuler(l.text)
	})
}

// splitWrapped knows no quotes. A cell that goes on has a plus in place of its last space.
func (s *splitter) splitWrapped(first line, source *lines) error {
	s.cells = s.cells[:0]
	for text, further := first.text, 0; ; further++ {
		goesOn := false
		for i, part := range strings.Split(text, s.delimiter) {
			part, wrapped := strings.CutSuffix(part, "+")
			if goesOn = goesOn || wrapped; i == len(s.cells) {
				s.cells = append(s.cells, "")
			}
			if len(s.cells[i]) <= maxKeyBytes {
				s.cells[i] = strings.TrimSpace(s.cells[i] + " " + strings.TrimSpace(part))
			}
		}
		if !goesOn || further >= maxQuotedLines {
			source.drop(further)
			return nil
		}
		next, err := source.peek(further)
		if errors.Is(err, io.EOF) {
			source.drop(further)
			return nil
		} else if err != nil {
			return err
		}
		text = next.text
	}
}
