package logs

import (
	"fmt"
	"strings"
	"unicode"

	"github.com/charmbracelet/x/ansi"
	"golang.org/x/text/unicode/norm"
)

// advise names the flag that would join the keys of a sample, if they are mostly all different.
func (k keyRules) advise(cells []string) string {
	const many = 20
	distinct := func(rules keyRules) int {
		seen := map[string]bool{}
		for _, cell := range cells {
			key, _ := rules.of(cell, true) // In a log no key is bad.
			seen[key] = true
		}
		return len(seen)
	}
	switch now, folded := distinct(k), distinct(keyRules{true, true}); {
	case now < many || 2*folded > now:
		return ""
	case distinct(keyRules{true, k.foldIDs}) == folded:
		return "Query strings split these paths into many keys: --query-strings drop joins them."
	}
	return "Ids split these paths into many keys: --fold-ids joins them."
}

// lookalikes names the first two keys of a sample that may be one, typed in two ways.
func (k keyRules) lookalikes(cells []string) string {
	seen := map[string]string{}
	for _, cell := range cells {
		key, _ := k.of(cell, true) // In a log no key is bad.
		plain := strings.Map(func(char rune) rune {
			if !unicode.IsGraphic(char) || unicode.IsSpace(char) {
				return -1
			}
			return unicode.ToLower(char)
		}, strings.TrimRight(norm.NFKC.String(ansi.Strip(key)), ".,;"))
		if other, isSeen := seen[plain]; isSeen && other != key {
			return fmt.Sprintf("The keys %s and %s look alike, and are kept apart. If they are one, spell them alike in the file.", quote(other), quote(key))
		}
		seen[plain] = key
	}
	return ""
}
