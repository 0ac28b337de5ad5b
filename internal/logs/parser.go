package logs

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"xdpquant/internal/flow"
	"xdpquant/internal/logs/formats"
)

// cutter is a syntax of rows.
type cutter interface {
	// next returns cells that are valid until its next call. Its error is a badRow for
	// a row that can be skipped, and io.EOF at the end.
	next(source *lines) (cells []string, number int, remarked remark, err error)
	// isDecoration is asked of the latest row, if that was bad.
	isDecoration() bool
	fork() cutter
}

// parser turns the lines of one file into records. All that it learns on the way is in its
// own fields and its cutter's, and is counted in the journal.
type parser struct {
	lines  *lines
	cutter cutter
	selection
	meaning
	keys     keyRules
	numbers  numbers
	unit     unitState
	weighted bool
	skipBad  bool
	// line is the number of the latest row.
	line  int
	facts []string
}

// meaning is how the cells of a file are to be understood.
type meaning struct {
	judge func(facts []string) formats.Outcome
	// isLog: an entry may well have no latency.
	isLog bool
	// weighsBytes allows a weight of zero, and weightOptional a row without one.
	weighsBytes, weightOptional bool
	// minusOneFails is set unless the file has other negative latencies.
	minusOneFails bool
	// typical is the median of the first answers.
	typical float64
}

func (p *parser) fork() *parser {
	forked := *p
	forked.lines = &lines{journal: new(journal), legacy: p.lines.legacy}
	forked.cutter, forked.facts = p.cutter.fork(), slices.Clone(p.facts)
	return &forked
}

// next reads one row. A badRow comes with the remark badRowSkipped.
func (p *parser) next() (record Record, remarked remark, err error) {
	var cells []string
	if cells, p.line, remarked, err = p.cutter.next(p.lines); err == nil && !remarked.leavesOut() {
		var more remark
		if record, more, err = p.convert(cells); more != unremarkable {
			remarked = more
		}
	}
	if err == nil {
		return record, remarked, nil
	}
	if _, isBad := errors.AsType[badRow](err); !isBad {
		return record, unremarkable, err
	} else if p.cutter.isDecoration() {
		return record, comment, nil
	}
	return record, badRowSkipped, err
}

var statuses = [formats.NoRequest]flow.Symptom{formats.Success: flow.Success, formats.ServerError: flow.ServerError}

func (p *parser) convert(cells []string) (record Record, remarked remark, err error) {
	if !p.admits(cells) {
		return record, unchosen, nil
	}
	outcome, text := p.outcome(cells), formats.Cell(cells, p.value)
	isUnknown := p.isLog && (formats.IsUnset(text) || strings.HasPrefix(text, "-, ") && splitTries(text) == nil) || p.minusOneFails && text == "-1"
	switch {
	case outcome == formats.NoRequest:
		return record, noRequest, nil
	case outcome.IsAnswer() && isUnknown && (p.judge != nil || text != "-1"):
		return record, noLatency, nil
	case outcome.IsAnswer() && isUnknown:
		outcome, remarked = formats.Failed, minusOne
	}
	if record.Key, err = p.keys.of(p.key(cells), p.isLog); err != nil {
		return record, remarked, badRow{p.line, err.Error()}
	}
	if record.Weight = 1; p.weight >= 0 {
		if record.Weight, err = p.parseWeight(formats.Cell(cells, p.weight)); err != nil || record.Weight == 0 {
			return record, noBytes, err
		}
	}
	if outcome == formats.Refused {
		record.Outcome = flow.Refused
		return record, remarked, nil
	}
	if waited := formats.Cell(cells, p.waited); isUnknown && !formats.IsUnset(waited) {
		text, isUnknown = waited+"s", false
	}
	if !isUnknown {
		if record.Value, err = p.parseValue(text); err != nil {
			return record, remarked, p.describe(err, "latency", text)
		}
	}
	if record.Status = statuses[outcome]; !outcome.IsAnswer() {
		// A quick failure must not pull the quantiles down.
		if record.Outcome = flow.Unanswered; isUnknown || outcome == formats.Failed && record.Value < p.typical {
			record.Value, remarked = flow.Never, cmp.Or(remarked, neverAnswered)
		}
	} else if record.Value < 0 {
		remarked = negative
	}
	return record, remarked, nil
}

func (p *parser) outcome(cells []string) formats.Outcome {
	if p.judge == nil {
		return formats.Answered
	}
	for i, column := range p.factColumns {
		p.facts[i] = formats.Cell(cells, column)
	}
	return p.judge(p.facts)
}

func (p *parser) parseValue(text string) (float64, error) {
	if value, ok := p.numbers.parsePlain(text); ok && p.unit.takesBareAsIs {
		return value, nil
	}
	if tries := splitTries(text); tries != nil {
		return p.sum(tries)
	}
	parsed, err := p.numbers.parse(text, p.lines.journal)
	if err != nil {
		return 0, err
	}
	before := p.unit
	value, err := p.unit.convert(parsed)
	if p.unit != before {
		p.lines.changes++
	}
	return value, err
}

func (p *parser) sum(tries []string) (total float64, err error) {
	for _, try := range tries {
		value, err := p.parseValue(try)
		if err != nil {
			return 0, err
		}
		total += value
	}
	return roundOff(total), nil
}

func (p *parser) parseWeight(text string) (weight float64, err error) {
	switch {
	case text == formats.Absent && p.weightOptional:
		return 1, nil
	case p.weighsBytes && (text == "-" || p.isLog && formats.IsUnset(text)):
		return 0, nil
	case !p.weighted:
		p.weighted = true
		p.lines.changes++
	}
	weight, isPlain := p.numbers.parsePlain(text)
	var parsed number
	if !isPlain {
		if parsed, err = p.numbers.parse(text, p.lines.journal); err == nil {
			weight, err = parsed.scaled(0)
		}
	}
	switch {
	case err != nil:
	case parsed.suffix != "":
		err = errNotNumber
	case weight < 0 || weight == 0 && !p.weighsBytes:
		err = errors.New("is not above zero")
	case weight > maxWeight:
		err = fmt.Errorf("is above the limit of %g", maxWeight)
	default:
		return weight, nil
	}
	return 0, p.describe(err, "weight", text)
}

// describe turns the predicate in err into a sentence about a cell.
func (p *parser) describe(err error, column, text string) error {
	if text == "" || text == formats.Absent {
		return badRow{p.line, "the " + column + " is empty"}
	}
	cause := fmt.Sprintf("the %s %s %v", column, quote(text), err)
	if _, ok := errors.AsType[ambiguity](err); ok {
		return fmt.Errorf("line %d: %s", p.line, cause)
	}
	return badRow{p.line, cause}
}

// splitTries knows the times of a request that nginx tried at several servers: "0.080, - : 0.012".
func splitTries(text string) (tries []string) {
	if !strings.Contains(text, ", ") && !strings.Contains(text, " : ") {
		return nil
	}
	for try := range strings.SplitSeq(strings.ReplaceAll(text, " : ", ", "), ", ") {
		if _, isPlain := (&numbers{mark: '.'}).parsePlain(try); isPlain && strings.Contains(try, ".") {
			tries = append(tries, try)
		} else if try != "-" {
			return nil
		}
	}
	return tries
}
