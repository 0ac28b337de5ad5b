package logs

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// role is what a column is needed for. Its usual names come in tiers: a lower
// tier counts only if no column has a name of a higher one.
type role struct {
	noun, flag string
	tiers      [][]string
	takesUnit  bool
}

func tiers(lists ...string) (all [][]string) {
	for _, list := range lists {
		all = append(all, strings.Fields(list))
	}
	return all
}

var (
	keyRole = role{noun: "key", flag: "--key", tiers: tiers("key",
		"flow flowid item endpoint route path url uri requesturi requesturl requestpath csuristem service servicename "+
			"host hostname server upstream backend target operation client clientip remoteaddr ip address src dst user",
		"name label request", "id")}
	valueRole = role{noun: "latency", flag: "--value", takesUnit: true, tiers: tiers(
		"latency value duration rtt delay elapsed elapsedtime responsetime resptime requesttime requestduration timetaken took",
		"upstreamresponsetime ttfb lat")}
	weightRole    = role{noun: "weight", flag: "--weight-column", tiers: tiers("weight", "count packets")}
	conditionRole = role{noun: "condition", flag: "--where"}
	bytesRole     = role{noun: "size", flag: "--weight-column", tiers: tiers("bytes",
		"size bytessent bodybytessent sentbytes responsesize responsebytes contentlength scbytes length", "weight")}
)

// simplify makes "Response Time (ms)" and "response_time_ms" the same.
func simplify(name string) string {
	return strings.Map(func(char rune) rune {
		if !unicode.IsLetter(char) && !unicode.IsDigit(char) {
			return -1
		}
		return unicode.ToLower(char)
	}, name)
}

// tierOf returns the tier of a column's name, or -1, and any unit that ends it.
func (r role) tierOf(name string) (tier int, unitName string) {
	// A nested JSON field goes by its whole path or by its last part.
	for _, simple := range []string{simplify(name), simplify(name[strings.LastIndex(name, ".")+1:])} {
		for tier, names := range r.tiers {
			for _, usual := range names {
				suffix, found := strings.CutPrefix(simple, usual)
				if _, isUnit := lookUpUnit(suffix); found && (suffix == "" || r.takesUnit && isUnit && len(suffix) > 1) {
					return tier, suffix
				}
			}
		}
	}
	// With its unit beside it, even "time" is no timestamp.
	if words := wordsOf(name); r.takesUnit && unitOf(name) != "" {
		if rest := strings.Join(words[:len(words)-1], ""); rest == "time" || rest == "" {
			return len(r.tiers), ""
		} else if tier, _ := (role{tiers: r.tiers}).tierOf(rest); tier >= 0 {
			return tier, ""
		}
	}
	return -1, ""
}

func wordsOf(name string) []string {
	return strings.FieldsFunc(strings.ToLower(name), func(char rune) bool { return !unicode.IsLetter(char) && !unicode.IsDigit(char) })
}

// unitOf returns the unit that is the last word of a column's name, if one is.
// In a name, "min" is more often a minimum, and "m" and "h" anything at all.
func unitOf(name string) string {
	if words := wordsOf(name); len(words) > 0 {
		if u, known := lookUpUnit(words[len(words)-1]); known && (u.factor == 1 || len(words[len(words)-1]) > 3) {
			return u.name
		}
	}
	return ""
}

// candidates returns the columns that wanted names, or else those with the
// best usual name.
func (r role) candidates(names []string, wanted string) (found []int) {
	if wanted != "" {
		return columnsNamed(names, wanted)
	}
	best := -1
	for i, name := range names {
		switch tier, _ := r.tierOf(name); {
		case tier < 0:
		case tier == best:
			found = append(found, i)
		case best < 0 || tier < best:
			best, found = tier, []int{i}
		}
	}
	return found
}

func columnsNamed(names []string, wanted string) (found []int) {
	for _, normal := range []func(string) string{strings.TrimSpace, simplify} {
		for i, name := range names {
			if normal(name) == normal(wanted) && normal(wanted) != "" {
				found = append(found, i)
			}
		}
		if found != nil {
			return found
		}
	}
	if number, err := strconv.Atoi(wanted); err == nil && number >= 1 && number <= len(names) {
		return []int{number - 1}
	}
	return nil
}

func (r role) isNamed(name string) bool {
	tier, _ := r.tierOf(name)
	return tier >= 0
}

// find returns the role's one column, or -1 if none was asked for and none has a usual name.
// The excluded columns are not found by their names.
func (r role) find(s *sheet, wanted string, excluded ...int) (int, error) {
	names := slices.Clone(s.Names)
	for _, column := range excluded {
		if column >= 0 && wanted == "" {
			names[column] = ""
		}
	}
	switch found := r.candidates(names, wanted); {
	case len(found) == 1:
		return found[0], nil
	case len(found) > 1:
		return 0, fmt.Errorf("the %s could be in %s: choose one, as with %s", r.noun, s.list(found), s.advice(r, found))
	case wanted != "":
		return 0, fmt.Errorf("%s %s matches no column: there are %s", r.flag, quote(wanted), s.list(nil))
	}
	return -1, nil
}

func (r role) missing(s *sheet) error {
	var likely []int
	for column := range s.Names {
		if s.isNumeric(column) != (r.flag == keyRole.flag) && !s.holdsStatuses(column) && !s.holdsUnixTimes(column) {
			likely = append(likely, column)
		}
	}
	if r.takesUnit && likely == nil {
		return fmt.Errorf("there is no latency among %s: have the file's producer log the time that each request took, or name a column with --value", s.list(nil))
	}
	remedy := s.advice(r, likely)
	if r.flag == keyRole.flag {
		remedy += ", or --key none for one group"
	}
	return fmt.Errorf("cannot tell which of %s holds the %s: give its name or number, as with %s", s.list(nil), r.noun, remedy)
}
