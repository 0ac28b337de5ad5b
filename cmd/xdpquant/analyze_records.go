package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"xdpquant/internal/capture"
	"xdpquant/internal/flow"
	"xdpquant/internal/input"
	"xdpquant/internal/logs"
	"xdpquant/internal/query"
	"xdpquant/internal/snapshot"
	"xdpquant/internal/summary"
)

func analyzeRecords(files input.Set, options analyzeOptions) (found analysis, notes []string, err error) {
	sums, err := summary.NewKeyed(options.summary)
	if err != nil {
		return found, nil, err
	}
	reader, err := logs.NewReader(options.records)
	if err != nil {
		return found, nil, err
	}
	notes, err = readLogs(files, reader, func(batch []logs.Record) {
		for i := range batch {
			if record := &batch[i]; record.Outcome == flow.Answered {
				sums.AddAnswer(record.Key, record.Value, record.Weight, record.Status)
			} else {
				sums.AddFailure(record.Key, record.Value, record.Weight, record.Outcome)
			}
		}
	})
	if notes = append(notes, reader.Notes()...); err != nil {
		return found, notes, err
	}
	weight := query.Records
	if options.records.ByBytes {
		weight = query.Bytes
	} else if reader.Weighted() {
		weight = query.Weighted
	}
	found.result = sums.Top(options.question, reader.Unit(), weight)
	found.result.Skipped, found.result.LeftOut = new(reader.Skipped()), reader.LeftOut()
	found.snapshot = func() (snapshot.Snapshot, error) { return snapshot.OfKeyed(sums, reader.Unit(), weight), nil }
	return found, notes, nil
}

// readLogs goes from the oldest file to the newest. What holds for several is noted once, under the first.
func readLogs(files input.Set, reader *logs.Reader, sink func([]logs.Record)) (notes []string, err error) {
	files = slices.SortedStableFunc(slices.Values(files), func(a, b *input.Member) int {
		return cmp.Or(a.Modified.Compare(b.Modified), cmp.Compare(a.Name, b.Name))
	})
	noted, empty := map[string]bool{}, 0
	for _, member := range files {
		name, prefix := "", ""
		if len(files) > 1 {
			name, prefix = member.Name, member.Name+": "
		}
		err = member.Read(func(file *input.File) error {
			if capture.Recognize(file.Reader) {
				return errors.New("this is a capture, among records files: analyze the two sorts apart")
			}
			own, err := reader.Read(file.Reader, name, sink)
			for _, note := range own {
				if !noted[note] {
					noted[note], notes = true, append(notes, prefix+note)
				}
			}
			return err
		})
		// A rotation leaves an empty file until the next entry.
		if errors.Is(err, logs.ErrEmpty) && empty+1 < len(files) {
			empty++
		} else if err != nil {
			return notes, err
		}
	}
	if empty > 0 {
		notes = append(notes, fmt.Sprintf("Empty files: %d of %d.", empty, len(files)))
	}
	return notes, nil
}
