package sampling

import "xdpquant/internal/flow"

// maxFloors bounds the services that Floors tells apart.
const maxFloors = 2048

// Floors are the lowest probabilities that one kind's packets met in some span of
// time. A record shows only its own, and a time of low probability may have left none.
// The zero value says that nothing was thinned.
type Floors struct {
	// Common is zero for 1.
	Common   float64
	Services map[Service]float64
}

// Note adds a plan that was in force.
func (f *Floors) Note(plan Plan, kind flow.Kind) {
	for class, probabilities := range plan {
		if Class(class).Feeds(kind) {
			f.lowerAll(probabilities.Common)
			for _, limit := range probabilities.Limits {
				f.Lower(limit.Service, limit.Probability)
			}
		}
	}
}

// Join adds another span, or another host's.
func (f *Floors) Join(other Floors) {
	f.lowerAll(other.common())
	for service, probability := range other.Services {
		f.Lower(service, probability)
	}
}

func (f Floors) common() float64 {
	if f.Common == 0 {
		return 1
	}
	return f.Common
}

func (f *Floors) lowerAll(probability float64) {
	if probability > 0 && probability < f.common() {
		f.Common = probability
	}
}

// Lower notes that a service met a probability.
func (f *Floors) Lower(service Service, probability float64) {
	known, found := f.Services[service]
	switch {
	case probability >= f.common() || found && probability >= known:
	case !found && len(f.Services) >= maxFloors:
		f.lowerAll(probability)
	case f.Services == nil:
		f.Services = map[Service]float64{service: probability}
	default:
		f.Services[service] = probability
	}
}

// Of returns the lowest probability that a key's packets could have met.
func (f Floors) Of(key flow.Key, by flow.Grouping) float64 {
	lowest := f.common()
	if by.HasPorts() {
		for _, end := range [...]Service{{key.Src, key.SrcPort}, {key.Dst, key.DstPort}} {
			if probability, found := f.Services[end]; found {
				lowest = min(lowest, probability)
			}
		}
		return lowest
	}
	for service, probability := range f.Services {
		// A subnet is that of the far end, which may be the client of any service. So may a name be.
		if by == flow.BySubnet || by == flow.ByName || service.Addr == key.Src || service.Addr == key.Dst {
			lowest = min(lowest, probability)
		}
	}
	return lowest
}
