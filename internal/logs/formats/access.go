package formats

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// accessLog is the common log format and all that grew from it: nginx, Apache, Traefik, Tomcat.
// Fields go by their distance from the request, so a prefix such as syslog's does no harm.
var accessLog = Log{learnAccess, describeAccess}

// accessLayout is where the lines of one file have their fields, counted from the request.
type accessLayout struct {
	status int
	// combined: the referrer and the user agent follow the size.
	combined bool
	// after is how many words follow the request. In a line with another number, a field without
	// quotes was empty or had spaces, or the format was another. Only what looks like a time is taken from it.
	after int
	// endsInTime: the last word is a time, and no other is.
	endsInTime bool
}

var extraNames, leadNames = numbered("extra"), numbered("lead")

func numbered(stem string) (names []string) {
	for i := range usualWords {
		names = append(names, fmt.Sprint(stem, i+1))
	}
	return names
}

// isLogTime knows [01/Mar/2026:10:00:00 +0000] and ISO 8601.
func isLogTime(w word) bool {
	return w.opener == '[' && (startsWithDate(w.text) || len(w.text) >= len("02/Jan/2006:15") && w.text[2] == '/' && w.text[6] == '/')
}

// findRequest returns -1 for a line of another kind. Junk in place of a request is known by the time before it.
func findRequest(words []word) int {
	const identities = 3
	for i, w := range words {
		if w.opener != '"' || w.name != "" {
			continue
		}
		afterTime := i > 0 && isLogTime(words[i-1])
		hasLead := i >= identities || isLogTime(words[0])
		if method, _ := splitRequest(w.text); method != "" && hasLead && !w.unclosed && strings.Contains(w.text, " HTTP/") && !strings.Contains(w.text, `", `) {
			return i
		} else if afterTime && (method != "" || i+1 == len(words) || isStatus(words[i+1].text)) {
			return i
		}
	}
	return -1
}

func learnAccess(head []string) Syntax {
	votes, fitting := map[accessLayout]int{}, 0
	var best accessLayout
	for _, line := range head {
		layout, hasNumber, ok := layoutOf(appendWords(nil, line))
		if !ok {
			continue
		}
		// Where a time was added to the format on the way, the lines that have it decide.
		fitting++
		if votes[layout]++; hasNumber {
			votes[layout] += len(head)
		}
		if votes[layout] > votes[best] {
			best = layout
		}
	}
	const leastShare = 10 // Error messages and the application's own may stand between.
	if fitting == 0 || leastShare*fitting < len(head) {
		return nil
	}
	return best.cut
}

func layoutOf(words []word) (layout accessLayout, hasNumber, ok bool) {
	request := findRequest(words)
	if request < 0 {
		return layout, false, false
	}
	words = tidyFrom(words, request+1)
	offsets := []int{1, 2, -1, 3, -2}
	place := slices.IndexFunc(offsets, func(offset int) bool { return isUsualStatus(wordAt(words, request+offset).text) })
	if place < 0 && wordAt(words, request+1).text != "-" {
		return layout, false, false
	}
	layout = accessLayout{status: offsets[max(place, 0)], after: len(words) - request - 1}
	isHeader := func(w word) bool { return w.opener == '"' && w.name == "" && !isNumber(w.text) && !isSeconds(w.text) }
	layout.combined = layout.status == 1 && isHeader(wordAt(words, request+3)) && isHeader(wordAt(words, request+4))
	extras := words[min(request+3, len(words)):]
	firstTime := slices.IndexFunc(extras, func(w word) bool { return w.name == "" && isTime(w.text) })
	layout.endsInTime = firstTime >= 0 && firstTime == len(extras)-1
	hasNumber = slices.ContainsFunc(extras, func(w word) bool { return isNumber(w.text) && w.opener != '"' || isTime(w.text) })
	return layout, hasNumber, true
}

// tidyFrom takes the punctuation off bare words, and joins a number and its unit, as in "rt=0.117," and "(117 ms)".
func tidyFrom(words []word, first int) []word {
	kept := words[:first]
	for _, w := range words[first:] {
		if w.opener == 0 && len(w.text) > 1 && (!isDigit(w.text[0]) || !isDigit(w.text[len(w.text)-1])) {
			w.text = strings.Trim(w.text, "(),;")
			if last := &kept[len(kept)-1]; w.name == "" && (w.text == "ms" || w.text == "us") && isNumber(last.text) {
				last.text += w.text
				continue
			}
		}
		kept = append(kept, w)
	}
	return kept
}

func wordAt(words []word, place int) word {
	if place < 0 || place >= len(words) {
		return word{}
	}
	return words[place]
}

func (a accessLayout) cut(line string, fields *Fields) error {
	words := appendWords(make([]word, 0, usualWords), line)
	request := findRequest(words)
	if request < 0 {
		return ErrForeign
	}
	words = tidyFrom(words, request+1)
	status := wordAt(words, request+a.status).text
	if words[len(words)-1].unclosed || status == "" {
		return errors.New("the entry is cut short")
	}
	putRequest(fields, words[request].text)
	fields.put("status", status)
	putLead(fields, words[:request])

	after := words[request+1:]
	inPlace, extras := len(after) == a.after, 0
	for i, w := range after {
		switch offset := i + 1; {
		case offset == a.status:
		case w.name != "":
			fields.put(w.name, w.text)
		case (offset > 4 || offset > 2 && !a.combined) && putLabelled(fields, w.text):
		case offset == max(a.status, 0)+1 && (isWhole(w.text) || w.text == "-"):
			fields.put("bytes", w.text)
		case a.combined && offset == 3:
			fields.put("referer", w.text)
		case a.combined && offset == 4:
			fields.put("agent", w.text)
		case extras >= len(extraNames):
		default:
			// The words that the line has too many, or too few, come before its last.
			if place := extras + a.after - len(after); a.endsInTime && offset == len(after) && place >= 0 && place < len(extraNames) && isTime(w.text) {
				fields.put(extraNames[place], microsOf(w.text))
			} else if inPlace || !a.endsInTime && isTime(w.text) {
				fields.put(extraNames[extras], microsOf(w.text))
			}
			extras++
		}
	}
	return nil
}

// putLabelled knows rt:0.117, and "rt=0.117" inside its quotes.
func putLabelled(fields *Fields, text string) bool {
	end := nameLength(text)
	isLabelled := end > 0 && end < len(text) && (text[end] == ':' || text[end] == '=') && (text[end+1:] == "-" || isTime(text[end+1:]))
	if isLabelled {
		fields.put(text[:end], text[end+1:])
	}
	return isLabelled
}

// putLead counts back from the request.
func putLead(fields *Fields, words []word) {
	const clientToTime = 3
	client := max(slices.IndexFunc(words, isLogTime)-clientToTime, 0)
	for i, w := range words {
		switch back := len(words) - 1 - i; {
		case w.name != "":
			fields.put(w.name, w.text)
		case isLogTime(w):
			fields.put("time", w.text)
		case i == client && !isNumber(w.text):
			fields.put("client", w.text)
		case back < len(leadNames):
			fields.put(leadNames[back], w.text)
		}
	}
}

// microsOf knows Apache's %T/%D, which is often set between stars.
func microsOf(text string) string {
	const digitsOfASecond = 6
	if seconds, micros, found := strings.Cut(strings.Trim(text, "*"), "/"); found && isWhole(micros) {
		if whole := micros[:max(len(micros)-digitsOfASecond, 0)]; whole == seconds || whole == "" && seconds == "0" {
			return micros + "us"
		}
	}
	return text
}

func describeAccess(sample Sample) (Reading, bool) {
	reading := Reading{
		Name: "an access log, as of nginx or Apache", Key: []string{"path"}, Paths: true, Bytes: "bytes",
		Facts: []string{"path", "status"}, Judge: byPathAndStatus,
	}
	chooseTime(sample, &reading)
	return reading, true
}
