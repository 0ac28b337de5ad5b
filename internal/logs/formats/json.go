package formats

import (
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/tidwall/gjson"
)

// maxNesting is how deep fields are looked for, as in "http.request.path".
const maxNesting = 4

// prefixedJSON has objects behind what a container runtime, syslog or a console encoder puts first.
// A table's last cell may look the same, so only a known producer counts.
var prefixedJSON = Log{whereAnyFits(CutJSONAmongText), func(sample Sample) (Reading, bool) {
	reading, ok := OfObjects(sample)
	reading.Yields = false
	return reading, ok
}}

// containerJSON is any JSON behind the prefix of Kubernetes's runtimes or of Compose.
var containerJSON = Log{func(head []string) Syntax {
	if !slices.ContainsFunc(head, containerPrefix.MatchString) {
		return nil
	}
	return anyJSON.syntax(head)
}, anyJSON.describe}

var containerPrefix = regexp.MustCompile(`^(\d{4}-\S+ std(out|err) F|[\w.-]+ +\|) \{\s*"`)

var anyJSON = Log{whereMostFit(CutJSONAmongText), func(Sample) (Reading, bool) { return Reading{Name: "JSON Lines", Loose: true}, true }}

// IsComment knows the comments that people put in JSON Lines.
func IsComment(line string) bool {
	line = strings.TrimSpace(line)
	return strings.HasPrefix(line, "//") || strings.HasPrefix(line, "#")
}

// CutJSON names each field by its dotted path. Null is empty.
func CutJSON(line string, fields *Fields) error {
	object := strings.TrimSuffix(strings.TrimSpace(line), ",")
	switch {
	case strings.HasPrefix(object, "{") && gjson.Valid(object):
		flatten(fields, "", gjson.Parse(object), maxNesting)
		return nil
	case IsComment(line):
		return ErrComment
	case strings.HasPrefix(object, "{"):
		if mended := mendJSON(object); gjson.Valid(mended) {
			flatten(fields, "", gjson.Parse(mended), maxNesting)
			return nil
		}
	}
	cause := json.Unmarshal([]byte(object), new(json.RawMessage)) // It says what is wrong.
	if cause == nil {
		cause = errors.New("it is another kind of value")
	}
	return fmt.Errorf("it is not a JSON object (%w)", cause)
}

var stringOrSlip = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|,\s*[}\]]|-?Infinity|NaN`)

// mendJSON allows a comma after the last member, and the words that Python writes for numbers.
func mendJSON(object string) string {
	return stringOrSlip.ReplaceAllStringFunc(object, func(found string) string {
		switch found[0] {
		case '"':
			return found
		case ',':
			return found[1:]
		}
		return `"` + found + `"`
	})
}

// CutJSONAmongText passes over any text before the object, and over lines that have none.
func CutJSONAmongText(line string, fields *Fields) error {
	start := objectStart(line)
	if start < 0 {
		return ErrForeign
	}
	err := CutJSON(line[start:], fields)
	if err != nil && start > 0 {
		return ErrForeign
	}
	return err
}

// objectStart is the place of the first brace that a name follows, or -1.
func objectStart(line string) int {
	for rest, found := line, true; found; {
		if _, rest, found = strings.Cut(rest, "{"); strings.HasPrefix(strings.TrimLeft(rest, " \t"), `"`) {
			return len(line) - len(rest) - 1
		}
	}
	return -1
}

func flatten(fields *Fields, parent string, object gjson.Result, depth int) {
	object.ForEach(func(name, member gjson.Result) bool {
		switch {
		case member.Type == gjson.String || member.Type == gjson.Null:
			fields.putUnder(parent, name.Str, strings.TrimSpace(member.Str))
		case member.Raw[0] != '{' || depth == 1:
			fields.putUnder(parent, name.Str, member.Raw)
		default:
			if path, wanted := fields.nested(parent, name.Str); wanted {
				flatten(fields, path, member, depth-1)
			}
		}
		return true
	})
}

// dockerLine is what Docker's json-file driver has wrapped.
func dockerLine(line string) (inner string, ok bool) {
	if !strings.HasPrefix(line, `{"log":"`) || !gjson.Valid(line) {
		return "", false
	}
	return strings.TrimRight(gjson.Get(line, "log").Str, "\r\n"), true
}

// unwrapDocker returns nil unless the lines are Docker's.
func unwrapDocker(head []string) (inner []string) {
	if _, ok := dockerLine(head[0]); !ok || !gjson.Get(head[0], "stream").Exists() {
		return nil
	}
	for _, line := range head {
		text, _ := dockerLine(line)
		inner = append(inner, text)
	}
	return inner
}

func insideDocker(syntax Syntax) Syntax {
	return func(line string, fields *Fields) error {
		inner, ok := dockerLine(line)
		if !ok {
			return errors.New("it is not a line of Docker's log")
		}
		err := syntax(inner, fields)
		if header, ok := errors.AsType[Redefinition](err); ok {
			return Redefinition{insideDocker(header.Syntax)}
		}
		return err
	}
}
