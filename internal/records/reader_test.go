package records

import (
	"bufio"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

func readAll(input io.Reader, options Options) (all []Record, reader *Reader, err error) {
	if reader, err = NewReader(bufio.NewReader(input), options); err != nil {
		return nil, nil, err
	}
	for {
		record, err := reader.Next()
		if errors.Is(err, io.EOF) {
			return all, reader, nil
		} else if err != nil {
			return all, reader, err
		}
		all = append(all, record)
	}
}

func encode(e encoding.Encoding, text string) string {
	encoded, err := e.NewEncoder().String(text)
	if err != nil {
		panic(err)
	}
	return encoded
}

const clean = "key,latency\n/café,12.5\n/b,1500\n/café,0.25\n"

var cleanRecords = []Record{{"/café", 12.5, 1}, {"/b", 1500, 1}, {"/café", 0.25, 1}}

// savedForms all hold cleanRecords.
var savedForms = map[string]string{
	"clean":              clean,
	"byte-order mark":    "\ufeff" + clean,
	"UTF-16":             encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), clean),
	"UTF-16BE, no mark":  encode(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), clean),
	"Windows-1252":       encode(charmap.Windows1252, clean),
	"separate accents":   strings.Replace(clean, "é", "e\u0301", 1),
	"CRLF":               strings.ReplaceAll(clean, "\n", "\r\n"),
	"CR":                 strings.ReplaceAll(clean, "\n", "\r"),
	"no last line end":   strings.TrimSpace(clean),
	"tabs":               strings.ReplaceAll(clean, ",", "\t"),
	"spaces":             "/café   12.5\n/b 1500\n  /café 0.25\n",
	"decimal commas":     "Key;Latency\n/café;12,5\n/b;1.500\n/café;0,25\n",
	"quoted decimals":    "key,latency\n/café,\"12,5\"\n/b,1 500\n/café,\"0,25\"\n",
	"thousands":          "key,latency\n/café,12.5\n/b,\"1,500\"\n/café,2.5e-1\n",
	"quotes and padding": " \"key\" , \"latency\" \n \"/café\" , \" 12.5\"\n/b\t,  1500\n\"/café\",\"0.25\",\n",
	"empty rows":         "\nkey,latency\n\n/café,12.5\n,\n  \n/b,1500\n/café,0.25\n,\n\n",
	"title":              "Service latency, last week\nRows,3\n\n" + clean,
	"title, semicolons":  "Report, 2026\nkey;latency\n/café;12,5\n/b;1500\n/café;0,25\n",
	"title, odd names":   "Service latency\nwhat,how long\n/café,12.5\n/b,1500\n/café,0.25\n",
	"no header":          "/café,12.5\n/b,1500\n/café,0.25\n",
	"no header, commas":  "/café;12,5\n/b;1500\n/café;0,25\n",
	"no header, swapped": "12.5,/café\n1500,/b\n0.25,/café\n",
	"separator line":     "sep=:\nkey:latency\n/café:12.5\n/b:1500\n/café:0.25\n",
	"access log":         "Time,Response Time,Status,URL,Bytes\n1767348000,12.5,200,/café,9\n1767348001,1500,200,/b,9\n1767348002,0.25,404,/café,0\n",
	"units":              "key,latency\n/café,12.5ms\n/b,1.5 s\n/café,250 µs\n",
	"units in header":    "key,latencyMs\n/café,12.5\n/b,0m1.5s\n/café,0.25\n",
	"units row":          "key,latency\n,(ms)\n/café,12.5\n/b,1.5s\n/café,0.25\n",
	"joined files":       "key,latency\n/café,12.5\n\ufeffkey,latency\n/b,1500\n/café,0.25\n",
	"totals row":         clean + "Total,1512.75\n\n",
	"line in a cell":     "key,latency,remark\n/café,12.5,\"a\n\"\"b\"\"\"\n/b,1500\n/café,0.25,\n",
	"JSON Lines":         `{"key":"/caf\u00e9","latency":12.5}` + "\n\n" + `{"Latency":"1500","KEY":"/b"}` + "\n" + `{"key":"/café","latency":25e-2,"more":[1]}`,
	"nested JSON": `{"http":{"path":"/café"},"duration_ms":12.5}` + "\n" + `{"http":{"path":"/b"},"duration_ms":"1.5s"}` + "\n" +
		`{"http":{"path":"/café"},"duration_ms":0.25}`,
}

func TestSavedFormsReadAlike(t *testing.T) {
	for name, text := range savedForms {
		got, _, err := readAll(iotest.OneByteReader(strings.NewReader(text)), Options{})
		if err != nil || !slices.Equal(got, cleanRecords) {
			t.Errorf("%s: %v, %v", name, got, err)
		}
	}
}

func TestColumnsWeightsAndUnits(t *testing.T) {
	const log = "method,path,took,bytes\nGET,/a,5,100\n"
	for _, c := range []struct {
		text    string
		options Options
		want    Record
		unit    string
	}{
		{"a,5,3\n", Options{}, Record{"a", 5, 3}, ""},
		{"404,5\n", Options{}, Record{"404", 5, 1}, ""},
		{"10.0.0.1,5\n", Options{}, Record{"10.0.0.1", 5, 1}, ""},
		{"[::1],5\n", Options{}, Record{"[::1]", 5, 1}, ""},
		{"WEIGHT,rtt [us],host\n0.5,5,a\n", Options{}, Record{"a", 5, 0.5}, "us"},
		{`{"key":7,"latency_s":5,"weight":2}`, Options{}, Record{"7", 5, 2}, "s"},
		{log, Options{}, Record{"/a", 5, 1}, ""},
		{log, Options{ByBytes: true}, Record{"/a", 5, 100}, ""},
		{log, Options{KeyColumns: []string{"Method", "2"}, ValueColumn: "bytes", WeightColumn: "took"}, Record{"GET /a", 100, 5}, ""},
		{"x,a,y,5\n", Options{KeyColumns: []string{"2"}, ValueColumn: "4"}, Record{"a", 5, 1}, ""},
		{"key,latency\na,1.1s\n", Options{Unit: "ms"}, Record{"a", 1100, 1}, "ms"},
		{"key,latency\na,2 min\n", Options{Unit: "s"}, Record{"a", 120, 1}, "s"},
		{"key\tlatency\na\t1,234\n", Options{Decimal: "point"}, Record{"a", 1234, 1}, ""},
		{"key\tlatency\na\t1,234\n", Options{Decimal: "comma"}, Record{"a", 1.234, 1}, ""},
		{"key;latency\na;1,234\n", Options{}, Record{"a", 1.234, 1}, ""},
		{"a,b~5\n", Options{Delimiter: "~"}, Record{"a,b", 5, 1}, ""},
		{encode(charmap.Windows1251, "да,5\n"), Options{Encoding: "windows-1251"}, Record{"да", 5, 1}, ""},
	} {
		got, reader, err := readAll(strings.NewReader(c.text), c.options)
		if err != nil || len(got) != 1 || got[0] != c.want || reader.Unit() != c.unit {
			t.Errorf("%q with %+v: %v, %v; want %v in %q", c.text, c.options, got, err, c.want, c.unit)
		}
	}
}

func TestRefusalsNameTheCauseAndTheFlag(t *testing.T) {
	for text, want := range map[string][2]string{
		"key,latency,duration\na,1,2\n":           {`"duration"`, "--value"},
		"host,path,latency\na,b,2\n":              {`"path"`, "--key"},
		"when,what,how long\n1,a,2\n":             {`"how long"`, "--value"},
		"1767348000,a,2\n":                        {"column 3", "--value"},
		"key,latency\na,\"1,234\"\n":              {"line 2", "--decimal"},
		"key;latency\na;999\nb;1.234\n":           {"line 3", "--decimal"},
		"key,latency\na,5\nb,5ms\n":               {"line 3", "--unit"},
		"key,latency\na,5ms\nb,5\n":               {"line 3", "--unit"},
		"just some words\n":                       {"no table", "--delimiter"},
		"\x7fELF\x02\x01\x01\x00\x00":             {"not text", "--encoding"},
		"[\n {\"key\": \"a\", \"latency\": 1}\n]": {"array", "jq"},
		" \n": {"empty", "export"},
	} {
		_, _, err := readAll(strings.NewReader(text), Options{SkipBad: true})
		if err == nil || !strings.Contains(err.Error(), want[0]) || !strings.Contains(err.Error(), want[1]) {
			t.Errorf("%q: error %v, want %q", text, err, want)
		}
	}
}

func TestBadRowIsReportedOrSkipped(t *testing.T) {
	for _, bad := range []string{
		"b,NaN,1", "b,inf,1", "b,1e999,1", "b,slow,1", "b,0x10,1", "b,1_0,1", "b,5 apples,1", "b,,1", "b,1.2.3,1", `b,"1,5",1`,
		"b,5,0", "b,5,-1", "b,5,", "b,5,2ms", "b,5,1e99", ",5,1", "b,5", "b,12,5,1", `"b,5,1`, `"b"c,5,1`,
		strings.Repeat("b", maxKeyBytes+1) + ",5,1",
	} {
		text := "key,latency,weight\r\n\r\na,1.5,1\r\n" + bad + "\r\nc,2.5,1\r\n"
		if _, _, err := readAll(strings.NewReader(text), Options{}); err == nil || !strings.HasPrefix(err.Error(), "line 4: ") {
			t.Errorf("%.20q: error %v, want one about line 4", bad, err)
		}
		got, reader, err := readAll(strings.NewReader(text), Options{SkipBad: true})
		if err != nil || !slices.Equal(got, []Record{{"a", 1.5, 1}, {"c", 2.5, 1}}) || reader.Skipped() != 1 {
			t.Errorf("%.20q skipped: %v, %v", bad, got, err)
		}
	}
}

func TestBadFirstRowIsNoHeader(t *testing.T) {
	for _, text := range []string{"b,NaN\na,1\n", "a,slow\na,1\n", "a\na,1\n"} {
		if _, _, err := readAll(strings.NewReader(text), Options{}); err == nil || !strings.HasPrefix(err.Error(), "line 1: ") {
			t.Errorf("%q: error %v, want one about line 1", text, err)
		}
	}
}

func TestWhatComesAfterTheHead(t *testing.T) {
	csv := "key;latency\n" + strings.Repeat("a;1\n", 2*headLines) + "b;2,5\n"
	json := strings.Repeat(`{"key":"a","latency":1}`+"\n", 2*headLines) + `{"key":"b","latency":2.5,"weight":3}`
	for text, want := range map[string]Record{csv: {"b", 2.5, 1}, json: {"b", 2.5, 3}} {
		got, _, err := readAll(strings.NewReader(text), Options{})
		if err != nil || len(got) != 2*headLines+1 || got[2*headLines] != want {
			t.Errorf("%d records, error %v; want the last to be %v", len(got), err, want)
		}
	}
}

// endless fails the test if it is read far past the limit.
type endless struct{ read int }

func (e *endless) Read(buffer []byte) (int, error) {
	if e.read += len(buffer); e.read > 4*maxLineBytes {
		return 0, errors.New("read on and on")
	}
	return copy(buffer, strings.Repeat("x", len(buffer))), nil
}

func TestEndlessLineIsRefusedAtTheLimit(t *testing.T) {
	_, _, err := readAll(io.MultiReader(strings.NewReader(clean), &endless{}), Options{SkipBad: true})
	if err == nil || !strings.Contains(err.Error(), "line 5 is longer than the limit of 1 MiB") {
		t.Errorf("error %v", err)
	}
}

func TestFailedReadYieldsNoHalfLine(t *testing.T) {
	failure := errors.New("disk failure")
	text := strings.Repeat("a,123\n", 2*headLines) + "a,1"
	got, _, err := readAll(io.MultiReader(strings.NewReader(text), iotest.ErrReader(failure)), Options{})
	if !errors.Is(err, failure) || slices.Contains(got, Record{"a", 1, 1}) {
		t.Errorf("%d records, error %v", len(got), err)
	}
}
