package logs

import (
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/htmlindex"
)

// Options settle what a file leaves open. Empty ones are worked out from it.
type Options struct {
	// Columns are given by name, or by number from 1. Several key columns are
	// joined with spaces.
	KeyColumns                []string
	ValueColumn, WeightColumn string
	// Where are conditions that a row must meet, as COLUMN=VALUE.
	Where []string
	// QueryStrings is "keep" or "drop". FoldIDs drops them too, unless they are kept.
	QueryStrings string
	FoldIDs      bool
	// ByBytes takes the weight from a column of sizes.
	ByBytes bool

	// Delimiter is one character, "tab", or "space" for runs of blanks.
	Delimiter string
	// Decimal is "point" or "comma".
	Decimal string
	// Encoding is a name that browsers know, such as "windows-1251".
	Encoding string
	// Unit is that of bare numbers, and of the results.
	Unit    string
	SkipBad bool
}

// Validate names the flag of the first option that is out of range.
func (o Options) Validate() error {
	if delimiter := o.delimiter(); utf8.RuneCountInString(delimiter) > 1 || strings.ContainsAny(delimiter, "\"\r\n") {
		return fmt.Errorf("--delimiter is one character other than a quote, or tab, or space; not %q", o.Delimiter)
	}
	if _, known := decimalMarks[o.Decimal]; !known {
		return fmt.Errorf("--decimal is point or comma, not %q", o.Decimal)
	}
	if _, err := htmlindex.Get(o.Encoding); o.Encoding != "" && err != nil {
		return fmt.Errorf("--encoding %q is unknown: try utf-8, utf-16le, windows-1252, windows-1251 or shift_jis", o.Encoding)
	}
	if _, known := lookUpUnit(o.Unit); o.Unit != "" && !known {
		return fmt.Errorf("--unit is ns, us, ms, s, min or h, not %q", o.Unit)
	}
	if o.QueryStrings != "" && o.QueryStrings != "keep" && o.QueryStrings != "drop" {
		return fmt.Errorf("--query-strings is keep or drop, not %q", o.QueryStrings)
	}
	for _, condition := range o.Where {
		if strings.Index(condition, "=") <= 0 {
			return fmt.Errorf("--where is COLUMN=VALUE, as in method=GET; not %q", condition)
		}
	}
	if o.ByBytes && o.WeightColumn == none {
		return errors.New("--weight bytes needs a column of sizes: leave out it or --weight-column none")
	}
	return nil
}

func (o Options) conditions() map[string]string {
	conditions := map[string]string{}
	for _, condition := range o.Where {
		name, value, _ := strings.Cut(condition, "=")
		conditions[strings.ToLower(name)] = value
	}
	return conditions
}

func (o Options) byNumber() bool {
	return looksNumeric(o.ValueColumn) && len(o.KeyColumns) > 0 && looksNumeric(o.KeyColumns[0])
}

// keyRules leave the keys of tables and JSON as they are, unless a format chose them.
func (o Options) keyRules(found *sheet, columns selection) keyRules {
	byDefault := o.FoldIDs || found.Paths && (columns.firstKeyOnly || !found.isPlain())
	return keyRules{dropQuery: o.QueryStrings == "drop" || o.QueryStrings == "" && byDefault, foldIDs: o.FoldIDs}
}

func (o Options) delimiter() string {
	switch o.Delimiter {
	case "tab", `\t`:
		return "\t"
	case "space":
		return " "
	}
	return o.Delimiter
}
