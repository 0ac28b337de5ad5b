package squad

import (
	"cmp"
	"math"
	"slices"
)

// squeeze is how hard a packed digest is pressed to fit its room. Up to lastSqueeze it keeps
// the bound. Each one beyond doubles the allowance, which the intervals then show.
type squeeze int

var pressures = [...]float64{0, leastPressure, 1.0 / 8, 1.0 / 3, 1}

const (
	// fullSqueeze spends the whole allowance, and lastSqueeze gives up the tails of light keys too.
	fullSqueeze = squeeze(len(pressures) - 1)
	lastSqueeze = fullSqueeze + 1
	// No room is so small that this leaves too much.
	crushingSqueeze = lastSqueeze + 64

	// exactSteps is how many values of a key stay exact while nothing presses.
	exactSteps = 512
	// grainsPerAllowance keeps a nameless key's weights within a byte.
	grainsPerAllowance = 32
)

func (s squeeze) pressure() float64 { return pressures[min(s, fullSqueeze)] }

func (s squeeze) slack() float64 { return math.Ldexp(1, int(max(0, s-lastSqueeze))) }

// packedAllowance keeps one grain back, for the rounding of a nameless key's weights.
func (c Config) packedAllowance(total float64) allowance {
	c.Algorithm, c.Sketch = SQUAD, Tail
	a := c.allowance(total)
	a.additive *= grainsPerAllowance / (grainsPerAllowance + 1.0)
	return a
}

// allowance starts from half of what goes by a key's own weight, which leaves room to fold values later.
func (s squeeze) allowance(config Config, total float64) allowance {
	a := config.packedAllowance(total)
	if s < fullSqueeze {
		a.relative, a.tailShare = a.relative/2, a.tailShare/2
	}
	a.additive, a.tailShare, a.bareLightTails = a.additive*s.slack(), a.tailShare*s.slack(), s >= lastSqueeze
	return a
}

// boundKeys are as many as keep the floor within the allowance.
func (c Config) boundKeys() float64 { return math.Ceil(1 / c.packedAllowance(1).additive) }

func (s squeeze) mostKeys(config Config) int {
	keys := config.boundKeys() / s.slack()
	if s < fullSqueeze {
		keys = max(keys, config.counters())
	}
	return int(min(keys, math.MaxInt32))
}

// The bytes of a key at the last squeeze, measured on the worst loads found, with some to spare.
const (
	openKeyBytes     = 44 // beside its name
	namelessKeyBytes = 20
	// A heavy key has about so many steps, over epsilon, of so many bytes.
	heavySteps, stepBytes = 2, 13
)

// NeededBytes is the room in which a packed summary keeps the bound on any load, and that of its closed
// digest. Of a name, so many bytes can be other than zero.
func NeededBytes(config Config, nameBytes int) (open, closed float64) {
	name := float64(nameBytes + mostKeyBytes/8)
	heavy := (heavySteps/config.Epsilon*stepBytes + name + openKeyBytes) / config.Theta
	// Weight that makes keys heavy makes no light ones.
	return max(config.boundKeys()*(name+openKeyBytes), heavy), max(config.boundKeys()*namelessKeyBytes, heavy)
}

// fitOpen works in place, and returns the squeeze that it took.
func (d *Digest[K]) fitOpen(w *workbench, config Config, s squeeze, room int) squeeze {
	d.keepHeaviest(w, s.mostKeys(config), math.Inf(1))
	// What got no record of late may give way without a harder squeeze, as the allowance has grown since.
	for next := max(s, 1); len(d.packed.entries) > room && next < crushingSqueeze; next++ {
		s = next
		d.keepHeaviest(w, s.mostKeys(config), math.Inf(1))
		d.thinAll(w, s.allowance(config, d.total), s.pressure())
	}
	return s
}

// changed returns a copy of a packed digest, which change has worked on in place.
func (d *Digest[K]) changed(change func(*workbench, *Digest[K])) *Digest[K] {
	w := takeWorkbench()
	defer workbenches.Put(w)
	twin, packed := *d, *d.packed
	w.entries = append(w.entries[:0], packed.entries...)
	twin.packed, packed.entries = &packed, w.entries
	change(w, &twin)
	packed.entries = slices.Clone(packed.entries)
	return &twin
}

// Close returns a packed digest as a closed slice keeps it while memory is plenty. As Draft
// does, it spends as little of the allowance as makes it small. Of the config it reads Theta and Epsilon.
func (d *Digest[K]) Close(config Config) *Digest[K] {
	return d.changed(func(w *workbench, d *Digest[K]) {
		d.keepHeaviest(w, sparedKeys, config.packedAllowance(d.total).additive)
		for s, steps := squeeze(0), math.MaxInt; steps > roomySteps && s <= fullSqueeze; s++ {
			steps = d.thinAll(w, s.allowance(config, d.total), s.pressure())
		}
	})
}

// Fit returns a closed digest in so many bytes at most. The lightest keys give way: first their tails, then
// their names. Only if that is not enough is the bound given up. The result cannot be fitted again.
func (d *Digest[K]) Fit(config Config, room int) *Digest[K] {
	if d.Bytes() <= room {
		return d
	}
	room = max(0, room-d.fixedBytes())
	return d.changed(func(w *workbench, d *Digest[K]) {
		for s := lastSqueeze; s < crushingSqueeze; s++ {
			allowed := s.allowance(config, d.total)
			if s > lastSqueeze {
				d.keepHeaviest(w, 0, allowed.additive)
			}
			if d.dropNames(w, allowed, room) {
				return
			}
		}
	})
}

// counter is the most that a named key can weigh.
func (p *packing[K]) counter(key packedKey) float64 {
	_, rest := p.codec.cutName(key.body)
	return rest.weight() + rest.weight()
}

// rewrite works in place. A key that change gives no body is dropped, and none may grow.
func (p *packing[K]) rewrite(change func(packedKey) packedKey) {
	out := entryWriter{entries: p.entries[:0]}
	for key := range p.all() {
		if key = change(key); key.body != nil {
			out.add(key)
		}
	}
	p.entries, p.count = out.entries, out.count
}

// keepHeaviest drops the keys beyond so many, unless their counters are above a limit, and raises the floor to theirs.
func (d *Digest[K]) keepHeaviest(w *workbench, keys int, limit float64) {
	p := d.packed
	if p.count <= keys {
		return
	}
	w.counts = w.counts[:0]
	for key := range p.all() {
		w.counts = append(w.counts, p.counter(key))
	}
	slices.Sort(w.counts)
	cut := min(w.counts[p.count-keys-1], limit)
	below, _ := slices.BinarySearch(w.counts, cut)
	ties := p.count - keys - below // that go too
	p.rewrite(func(key packedKey) packedKey {
		counter := p.counter(key)
		if counter == cut {
			ties--
		}
		if counter < cut || counter == cut && ties >= 0 {
			d.floor, key.body = max(d.floor, counter), nil
		}
		return key
	})
}

// unpack leaves the steps on the workbench.
func (p *packing[K]) unpack(w *workbench, key packedKey) (name []byte, a account) {
	name, rest := p.codec.cutName(key.body)
	a = rest.account()
	w.steps = rest.appendSteps(w.steps[:0])
	a.steps = w.steps
	return name, a
}

// thinned returns a key with fewer steps, if that is shorter, and how many it has. With no pressure it only counts.
func (p *packing[K]) thinned(w *workbench, key packedKey, allowed allowance, pressure float64) (_ packedKey, steps int) {
	name, a := p.unpack(w, key)
	if steps = len(a.steps); steps <= 2 || pressure == 0 {
		return key, steps
	}
	if a.thin(allowed, pressure); len(a.steps) < steps {
		if w.body = appendAccount(append(w.body[:0], name...), &a); len(w.body) < len(key.body) {
			key.body, steps = w.body, len(a.steps)
		}
	}
	return key, steps
}

// thinAll returns the steps that are left.
func (d *Digest[K]) thinAll(w *workbench, allowed allowance, pressure float64) (left int) {
	d.packed.rewrite(func(key packedKey) packedKey {
		key, steps := d.packed.thinned(w, key, allowed, pressure)
		left += steps
		return key
	})
	return left
}

// dropNames thins the keys, and takes the names of as few as makes them fit, the lightest first. If even all but
// the heavy ones would not do, it changes nothing and reports false. A key that is heavy in any span is heavy in
// one of its slices, and is known in the others by its fingerprint.
func (d *Digest[K]) dropNames(w *workbench, allowed allowance, room int) (fits bool) {
	p, grain := d.packed, allowed.additive/grainsPerAllowance
	var doubt float64 // of the latest key to lose its name
	reduce := func(key packedKey, keepsName bool) packedKey {
		if keepsName {
			key, _ = p.thinned(w, key, allowed, 1)
			return key
		} else if p.counter(key) <= allowed.additive {
			return packedKey{}
		}
		name, a := p.unpack(w, key)
		w.body, doubt = appendNameless(append(w.body[:0], name[:p.codec.Prefix]...), &a, grain, allowed.relative*a.weight+allowed.additive-a.missed)
		if len(w.body) >= len(key.body) || a.weight < grain {
			return key
		}
		return packedKey{key.fingerprint, true, w.body}
	}
	type saving struct {
		counter     float64
		fingerprint uint32
		bytes       int32
	}
	size, savings := len(p.entries), make([]saving, 0, p.count)
	for key := range p.all() {
		named := len(reduce(key, true).body)
		size -= len(key.body) - named
		if counter := p.counter(key); counter < allowed.heavy {
			savings = append(savings, saving{counter, key.fingerprint, int32(named - len(reduce(key, false).body))})
		}
	}
	lighter := func(a, b saving) int {
		return cmp.Or(cmp.Compare(a.counter, b.counter), cmp.Compare(a.fingerprint, b.fingerprint))
	}
	slices.SortFunc(savings, lighter)
	var last saving // to lose its name
	for ; size > room; savings = savings[1:] {
		if len(savings) == 0 {
			return false
		}
		last, size = savings[0], size-int(savings[0].bytes)
	}
	p.rewrite(func(key packedKey) packedKey {
		counter := p.counter(key)
		if key = reduce(key, lighter(last, saving{counter: counter, fingerprint: key.fingerprint}) < 0); key.body == nil {
			d.floor = max(d.floor, counter)
		} else if key.nameless {
			p.grain, p.doubt, p.heaviestNameless = grain, max(p.doubt, doubt), last.counter
		}
		return key
	})
	return true
}
