package formats

import (
	"fmt"
	"slices"
	"strings"
)

// w3cLog is the extended log format, of IIS and CloudFront among others.
var w3cLog = Log{learnW3C, describeW3C}

// cloudFrontRows are CloudFront's entries without their header, as log shippers pass them on.
var cloudFrontRows = Log{whereMostFit(cutCloudFront), describeW3C}

const w3cHeader = "#Fields:"

func learnW3C(head []string) Syntax {
	for _, line := range head {
		if names, found := strings.CutPrefix(line, w3cHeader); found {
			return w3cSyntax(strings.Fields(names))
		}
	}
	return nil
}

func w3cSyntax(names []string) Syntax {
	return func(line string, fields *Fields) error {
		// A restart writes the header again, perhaps with other fields.
		if listed, found := strings.CutPrefix(line, w3cHeader); found && !slices.Equal(strings.Fields(listed), names) {
			return Redefinition{w3cSyntax(strings.Fields(listed))}
		} else if strings.HasPrefix(line, "#") {
			return ErrComment
		}
		if strings.Contains(line, "\t") {
			return putCells(fields, strings.Split(line, "\t"), names)
		}
		cells := make([]string, 0, usualWords)
		for rest := strings.TrimSpace(line); rest != ""; rest = strings.TrimLeft(rest, " ") {
			var cell string
			if rest[0] == '"' {
				end := closingQuote(rest)
				cell, rest = rest[1:end], rest[min(end+1, len(rest)):]
			} else {
				cell, rest, _ = strings.Cut(rest, " ")
			}
			cells = append(cells, cell)
		}
		return putCells(fields, cells, names)
	}
}

func putCells(fields *Fields, cells, names []string) error {
	if len(cells) != len(names) {
		return fmt.Errorf("the header has %d fields, but this line has %d", len(names), len(cells))
	}
	for i, cell := range cells {
		fields.put(names[i], cell)
	}
	return nil
}

var cloudFrontFields = strings.Fields("date time x-edge-location sc-bytes c-ip cs-method cs(Host) cs-uri-stem sc-status cs(Referer) " +
	"cs(User-Agent) cs-uri-query cs(Cookie) x-edge-result-type x-edge-request-id x-host-header cs-protocol cs-bytes time-taken")

func cutCloudFront(line string, fields *Fields) error {
	cells := strings.Split(line, "\t")
	if len(cells) < len(cloudFrontFields) || !startsWithDate(line) || !isStatus(cells[8]) || !strings.HasSuffix(cells[6], ".cloudfront.net") {
		return ErrForeign
	}
	return putCells(fields, cells[:len(cloudFrontFields)], cloudFrontFields)
}

func describeW3C(sample Sample) (Reading, bool) {
	reading := Reading{
		Name: "a W3C log, as of IIS or CloudFront", Key: sample.among("cs-uri-stem", "cs-uri", "cs-url", "cs-uri-path"), Paths: true,
		Value: sample.first("time-taken", "timetakenms"), Bytes: sample.first("sc-bytes", "bytes"),
		Lack:  "this W3C log has no latency in it. To log one, select the field time-taken; in IIS that is under Logging, Select Fields",
		Units: allIn("s", "time-taken", "time-to-first-byte", "origin-fbl", "origin-lbl"),
		Facts: []string{"sc-status", "sc-win32-status"}, Judge: judgeW3C,
	}
	// The specification has seconds, with a fraction. IIS has whole milliseconds.
	reading.Units["timetakenms"] = "ms"
	if sample.all("time-taken", isWhole) {
		reading.Units["time-taken"] = "ms"
		if reading.Guessed = len(sample.among("sc-win32-status", "sc-substatus")) == 0; reading.Guessed {
			reading.Remark = "Whole numbers in time-taken were taken for milliseconds, as IIS writes them; --unit says otherwise."
		}
	}
	return reading, true
}

func judgeW3C(facts []string) Outcome {
	// Windows' codes for a connection that is gone. IIS logs them beside the status that it meant to send.
	if facts[1] == "64" || facts[1] == "995" || facts[1] == "1236" {
		return GaveUp
	}
	return judgeStatus(facts[0])
}
