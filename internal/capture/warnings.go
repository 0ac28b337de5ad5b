package capture

import "fmt"

const maxAlike, leastMissed = 5, 3

func orderWarnings(stepsBack, misdated uint64) (all []string) {
	if stepsBack > 0 {
		all = append(all, fmt.Sprintf("Warning: time steps back at %d of the packets, which can make latencies wrong there, and the last requests look unanswered. "+
			"If the packets are only far out of order, sort them with reordercap; if the clock was set back, leave them.", stepsBack))
	}
	if misdated > 0 {
		all = append(all, fmt.Sprintf("Warning: %d of the packets are dated over 1 ms after their answers, so their latencies are wrong. "+
			"If two clocks dated the capture, shift one's packets with editcap -t.", misdated))
	}
	return all
}

func missedWarnings(missed uint64) []string {
	// A stray one is no news, as two taps can swap a packet and its ACK.
	if missed < leastMissed {
		return nil
	}
	return []string{fmt.Sprintf("Warning: the capture lacks packets that TCP must have sent, so %d round trips were not timed. "+
		"If tcpdump reported drops, capture again with a larger -B or a shorter -s; and keep the bare ACKs.", missed)}
}

func cutWarnings(pieces []*piece) (all []string) {
	for _, p := range pieces {
		switch {
		case !p.isCutShort():
		case len(pieces) == 1:
			all = append(all, fmt.Sprintf("Warning: %v; the results are those of its first %d packets.", p.err, p.packets))
		default:
			all = append(all, fmt.Sprintf("Warning: %s is cut short; the results have its first %d packets.", p.name, p.packets))
		}
	}
	return all
}

// firstFew keeps thousands of files from giving as many lines.
func firstFew(warnings []string) []string {
	if len(warnings) <= maxAlike {
		return warnings
	}
	return append(warnings[:maxAlike-1], fmt.Sprintf("Warning: there are %d more like that.", len(warnings)-maxAlike+1))
}
