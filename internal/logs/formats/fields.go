package formats

import "strings"

const (
	// Absent is the value of a field that a line does not have. Decoded text never holds this byte.
	Absent = "\xff"
	// maxLearned bounds the fields of a sample, where lines make up names without end.
	maxLearned = 4096
)

// Fields receives the values of some fields of one line. Names match in any letter case.
type Fields struct {
	Names, Values []string
	// learned is set while every field is wanted. It has the place of each name, in lower case.
	learned map[string]int
}

// NewFields wants these names.
func NewFields(names []string) *Fields {
	return &Fields{Names: names, Values: make([]string, len(names))}
}

// Cut fills in the values from a line.
func (f *Fields) Cut(syntax Syntax, line string) error {
	for i := range f.Values {
		f.Values[i] = Absent
	}
	return syntax(line, f)
}

func (f *Fields) put(name, value string) { f.putUnder("", name, value) }

// putUnder spares a nested field the joining of its name.
func (f *Fields) putUnder(parent, name, value string) {
	if f.learned != nil {
		f.learn(strings.ToLower(parent+name), value)
		return
	}
	for i, wanted := range f.Names {
		if len(wanted) == len(parent)+len(name) && strings.HasPrefix(wanted, parent) && strings.EqualFold(wanted[len(parent):], name) {
			f.Values[i] = value
		}
	}
}

func (f *Fields) learn(name, value string) {
	if place, known := f.learned[name]; known {
		f.Values[place] = value
	} else if len(f.Names) < maxLearned {
		f.learned[name], f.Names, f.Values = len(f.Names), append(f.Names, name), append(f.Values, value)
	}
}

// nested returns the path of an object, with its dot, if any field inside it is wanted.
func (f *Fields) nested(parent, name string) (path string, wanted bool) {
	if f.learned != nil {
		return parent + name + ".", true
	}
	end := len(parent) + len(name)
	for _, wanted := range f.Names {
		if len(wanted) > end && wanted[end] == '.' && strings.HasPrefix(wanted, parent) && strings.EqualFold(wanted[len(parent):end], name) {
			return wanted[:end+1], true
		}
	}
	return "", false
}

// IsUnset reports whether a value is how logs say that there is none.
func IsUnset(value string) bool { return value == "" || value == "-" || value == Absent }
