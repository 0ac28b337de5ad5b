package records

import (
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"strings"
)

// maxNesting is how deep fields are looked for, as in "http.request.path".
const maxNesting = 4

func isComment(text string) bool {
	text = strings.TrimSpace(text)
	return strings.HasPrefix(text, "//") || strings.HasPrefix(text, "#")
}

// firstContent returns the first lines that are neither blank nor comments, joined.
func firstContent(head []line) string {
	var content string
	for _, l := range head {
		if len(content) < 3 && !isBlank(l.text) && !isComment(l.text) {
			content += strings.Join(strings.Fields(l.text), "")
		}
	}
	return content
}

// isJSON is not misled by a key such as {id} or [::1].
func isJSON(head []line) bool {
	content := strings.TrimPrefix(firstContent(head), "[")
	return strings.HasPrefix(content, `{"`) || strings.HasPrefix(content, "{}")
}

// jsonLines reads one object a line. Its columns are the fields of the first lines.
type jsonLines struct {
	lines *lines
	selection
	// weightOptional makes a line without a weight count once.
	weightOptional bool
}

func openJSONLines(source *lines, head []line, options Options, note func(string, ...any)) (layout, error) {
	if strings.HasPrefix(firstContent(head), "[") {
		return layout{}, errors.New("this is one JSON array, not one object a line: convert it with jq -c '.[]'")
	}
	numeric := map[string]bool{}
	for _, l := range head {
		object, _ := parseObject(l.text) // A bad line is reported when its turn comes.
		for name, text := range object {
			numeric[name] = numeric[name] || looksNumeric(text)
		}
	}
	if len(numeric) == 0 {
		return layout{}, errors.New("no line is a whole JSON object: put one on each line, as jq -c does")
	}
	names := slices.Sorted(maps.Keys(numeric))
	var isNumeric []bool
	for _, name := range names {
		isNumeric = append(isNumeric, numeric[name])
	}
	columns, err := selectColumns(names, isNumeric, options)
	if err != nil {
		return layout{}, err
	}
	note("%s", columns.describe())
	found := layout{unit: columns.unit(), weighted: columns.weight >= 0}
	if columns.weight < 0 && !slices.Contains(names, "weight") {
		// The first line to have a weight may be further down.
		columns.names, columns.weight = append(names, "weight"), len(names)
	}
	reader := jsonLines{lines: source, selection: columns, weightOptional: !options.ByBytes && options.WeightColumn == ""}
	preview := reader
	preview.lines = replay(head)
	found.rows, found.sample = &reader, sampleRows(&preview)
	return found, nil
}

func (j *jsonLines) next() (fields, error) {
	for {
		l, err := j.lines.peek(0)
		if err != nil {
			return fields{}, err
		}
		j.lines.drop(1)
		if isBlank(l.text) || isComment(l.text) {
			continue
		}
		object, err := parseObject(l.text)
		if err != nil {
			return fields{}, badRow{l.number, "it is not a JSON object (" + err.Error() + ")"}
		}
		row := j.pick(l.number, func(column int) string { return object[j.names[column]] })
		if row.hasWeight && j.weightOptional {
			_, row.hasWeight = object[j.names[j.weight]]
		}
		return row, nil
	}
}

// parseObject returns the text of each field, by its dotted path in lower case.
// Null is empty.
func parseObject(text string) (map[string]string, error) {
	object := map[string]string{}
	err := flatten(object, "", []byte(strings.TrimSuffix(strings.TrimSpace(text), ",")), maxNesting)
	return object, err
}

func flatten(into map[string]string, prefix string, raw []byte, depth int) error {
	var members map[string]json.RawMessage
	if err := json.Unmarshal(raw, &members); err != nil {
		if _, wrongType := errors.AsType[*json.UnmarshalTypeError](err); wrongType {
			return errors.New("it is another kind of value")
		}
		return err
	}
	for name, member := range members {
		text := string(member)
		switch {
		case member[0] == '{' && depth > 1:
			_ = flatten(into, prefix+name+".", member, depth-1) // The whole line is valid.
			continue
		case member[0] == '"' || text == "null":
			text = ""
			_ = json.Unmarshal(member, &text)
		}
		into[strings.ToLower(prefix+name)] = text
	}
	return nil
}

// sampleRows reads the good rows of a replayed head.
func sampleRows(source rows) (sample []fields) {
	for {
		row, err := source.next()
		if err == nil {
			sample = append(sample, row)
		} else if _, isBad := errors.AsType[badRow](err); !isBad {
			return sample
		}
	}
}
