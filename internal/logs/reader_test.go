package logs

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

	"xdpquant/internal/flow"
)

// result is all that a reader gives.
type result struct {
	records []Record
	notes   string
	*Reader
}

// readWith reads files as one.
func readWith(prepare func(*Reader), options Options, files ...io.Reader) (got result, err error) {
	if got.Reader, err = NewReader(options); err != nil {
		return got, err
	}
	prepare(got.Reader)
	var notes []string
	for _, file := range files {
		own, readErr := got.Read(bufio.NewReader(file), "", func(batch []Record) { got.records = append(got.records, batch...) })
		if notes, err = append(notes, own...), readErr; err != nil {
			break
		}
	}
	got.notes = strings.Join(append(notes, got.Notes()...), "\n")
	return got, err
}

func readText(text string, options Options) (result, error) {
	return readWith(func(*Reader) {}, options, strings.NewReader(text))
}

func readAll(input io.Reader, options Options) (all []Record, reader *Reader, err error) {
	got, err := readWith(func(*Reader) {}, options, input)
	return got.records, got.Reader, err
}

func answered(key string, value, weight float64) Record {
	return Record{Key: key, Value: value, Weight: weight}
}

func encode(e encoding.Encoding, text string) string {
	encoded, err := e.NewEncoder().String(text)
	if err != nil {
		panic(err)
	}
	return encoded
}

const clean = "key,latency\n/café,12.5\n/b,1500\n/café,0.25\n"

var cleanRecords = []Record{answered("/café", 12.5, 1), answered("/b", 1500, 1), answered("/café", 0.25, 1)}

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
	"marked header":      "# key latency bytes\n/café 12.5 900\n/b 1500 900\n# a remark, with 3 words\n/café 0.25 900\n",
	"another marker":     "%\tkey\tlatency\tbytes\n/café\t12.5\t900\n/b\t1500\t900\n/café\t0.25\t900\n",
	"numbered rows":      "#,key,latency\n1,/café,12.5\n2,/b,1500\n3,/café,0.25\n",
	"no unit in its row": "key,latency\n,-\n/café,12.5\n/b,1500\n/café,0.25\n",
	"psql":               "  path | ms\n-------+------\n /café | 12.5\n /b    | 1500\n /café | 0.25\n(3 rows)\n\nTime: 1.204 ms\n",
	"psql, Unicode":      "  path │ ms\n───────┼──────\n /café │ 12.5\n /b    │ 1500\n /café │ 0.25\n(3 Zeilen)\n",
	"sqlite3's columns":  "key    latency\n-----  -------\n/café  12.5\n/b     1500\n/café  0.25\n",
	"MySQL":              "+---+---+\n| what | long |\n+---+---+\n| /café | 12.5 |\n| /b | 1500 |\n| /café | 0.25 |\n+---+---+\n3 rows in set (0.00 sec)\n",
	"Markdown":           "| key | latency |\n|---|--:|\n| /café | 12.5 |\n| /b | 1500 |\n| /café | 0.25 |\n",
	"intervals":          "key,latency_ms\n/café,00:00:00.0125\n/b,0:00:01.5\n/café,00:00:00.00025\n",
	"retries":            "key,latency\n/café,\"12.2, 0.1 : 0.2\"\n/b,\"-, 1500.0\"\n/café,0.25\n",
	"a log in a cell":    "key,latency,line\n/café,12.5,a=1 b=2\n/b,1500,a=1 b=2\n/café,0.25,a=1 b=2\n",
	"JSON array":         `[{"key":"/café","latency":12.5,"x":"}\"]"},` + "\r\n {\n" + `"key":"/b","latency":1500,"y":[{}]},{"key":"/café","latency":0.25}]`,
	"JSON on many lines": "{\n \"key\": \"/café\",\n \"latency\": 12.5\n}\n{\n\"key\":\"/b\",\"latency\":1500}\n{\"key\":\"/café\",\"latency\":0.25}\n",
	"careless JSON":      `{"key":" /café ","latency":12.5,"db":{"count":7}}` + "\n" + `{"key":"/b","latency":1500,"x":NaN}` + "\n" + `{"key":"/café","latency":0.25,}`,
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
		{"a,5,3\n", Options{}, answered("a", 5, 3), ""},
		{"404,5\n", Options{}, answered("404", 5, 1), ""},
		{"10.0.0.1,5\n", Options{}, answered("10.0.0.1", 5, 1), ""},
		{"[::1],5\n", Options{}, answered("[::1]", 5, 1), ""},
		{"WEIGHT,rtt [us],host\n0.5,5,a\n", Options{}, answered("a", 5, 0.5), "us"},
		{`{"key":7,"latency_s":5,"weight":2}`, Options{}, answered("7", 5, 2), "s"},
		{`{"request_uri":"/a","body_bytes_sent":9,"request_time":0.5,"weight":10}`, Options{}, answered("/a", 0.5, 10), "s"},
		{log, Options{}, answered("/a", 5, 1), ""},
		{log, Options{ByBytes: true}, answered("/a", 5, 100), ""},
		{log, Options{KeyColumns: []string{"Method", "2"}, ValueColumn: "bytes", WeightColumn: "took"}, answered("GET /a", 100, 5), ""},
		{"x,a,y,5\n", Options{KeyColumns: []string{"2"}, ValueColumn: "4"}, answered("a", 5, 1), ""},
		{"key,latency\na,1.1s\n", Options{Unit: "ms"}, answered("a", 1100, 1), "ms"},
		{"key,latency\na,2 min\n", Options{Unit: "s"}, answered("a", 120, 1), "s"},
		{"key\tlatency\na\t1,234\n", Options{Decimal: "point"}, answered("a", 1234, 1), ""},
		{"key\tlatency\na\t1,234\n", Options{Decimal: "comma"}, answered("a", 1.234, 1), ""},
		{"key;latency\na;1,234\n", Options{}, answered("a", 1.234, 1), ""},
		{"x\t1.234\nx\t1500\n", Options{Where: []string{"2=1.234"}}, answered("x", 1.234, 1), ""},
		{"time,latency\n1767348000,5\n", Options{KeyColumns: []string{"none"}}, answered("all", 5, 1), ""},
		{"key,latency,count\na,5,3\n", Options{}, answered("a", 5, 3), ""},
		{"key,latency,count\na,5,3\n", Options{WeightColumn: "none"}, answered("a", 5, 1), ""},
		{`{"key":"a","stats":{"latency":5,"count":3}}`, Options{}, answered("a", 5, 3), ""},
		{"key,latency,bytes\na,5,0\na,6,-\na,7,9\n", Options{ByBytes: true}, answered("a", 7, 9), ""},
		{"url,latency\n/a/7?b=1,5\n", Options{}, answered("/a/7?b=1", 5, 1), ""},
		{"url,latency\n/a/7?b=1,5\n", Options{QueryStrings: "drop"}, answered("/a/7", 5, 1), ""},
		{"url,latency\n/a/7?b=1,5\n", Options{FoldIDs: true}, answered("/a/{id}", 5, 1), ""},
		{"ip.src\tack_rtt\na\t\na\t\nb\t0.02\na\t\n", Options{KeyColumns: []string{"1"}, ValueColumn: "2", SkipBad: true}, answered("b", 0.02, 1), ""},
		{"5\n", Options{}, answered("all", 5, 1), ""},
		{"12 ms\n", Options{}, answered("all", 12, 1), "ms"},
		{"latency_s\n1,5\n", Options{}, answered("all", 1.5, 1), "s"},
		{"Report\nhow long\n5,\n", Options{}, answered("all", 5, 1), ""},
		{"a,b~5\n", Options{Delimiter: "~"}, answered("a,b", 5, 1), ""},
		{encode(charmap.Windows1251, "да,5\n"), Options{Encoding: "windows-1251"}, answered("да", 5, 1), ""},
	} {
		got, reader, err := readAll(strings.NewReader(c.text), c.options)
		if err != nil || len(got) != 1 || got[0] != c.want || reader.Unit() != c.unit {
			t.Errorf("%q with %+v: %v, %v; want %v in %q", c.text, c.options, got, err, c.want, c.unit)
		}
	}
}

func TestRefusalsNameTheCauseAndTheFlag(t *testing.T) {
	for text, want := range map[string][2]string{
		"key,latency,duration\na,1,2\n":                 {`"duration"`, "--value"},
		"host,path,latency\na,b,2\n":                    {`"path"`, "--key"},
		"when,what,how long\n1,a,2\n":                   {`"how long"`, "--value"},
		"1767348000,a,2\n":                              {"column 3", "--value"},
		"key,latency\na,\"1,234\"\n":                    {"line 2", "--decimal"},
		"key;latency\na;999\nb;1.234\n":                 {"line 3", "--decimal"},
		"key,latency\na,5\nb,5ms\n":                     {"line 3", "--unit"},
		"key,latency\na,5ms\nb,5\n":                     {"line 3", "--unit"},
		"just some words\n":                             {"no table", "--delimiter"},
		"\x7fELF\x02\x01\x01\x00\x00":                   {"not text", "--encoding"},
		"/a 200 0.117\n/b 404 0.006\n":                  {"status codes", "--value 3"},
		"/a 0.117 200\n/b 0.006 404\n":                  {"status code", "--weight-column none"},
		"path,status\n/a,200\n":                         {`"status"`, "log the time"},
		"/a,1767348000\n/b,1767348001\n":                {"time of day", "log the time"},
		"time_s,key\n1767348000,a\n1767348001,a\n":      {"time of day", "log the time"},
		"path,agent,status\n/a,curl,200\n/a,curl,200\n": {"no latency", "log the time"},
		"key\tlatency\na\t125\na\t14.507\n":             {"line 3", "--decimal"},
		"key,latency\na,125\na,14.507\na,3\n":           {"line 3", "--decimal"},
		"metric,host,value\ncpu,a,1\nrtt,a,2\n":         {"several metrics", "--where metric=cpu"},
		"when,what,latency\n1,a,2\n":                    {`"what" (such as "a")`, "--key what, or --key none"},
		"<?xml version=\"1.0\"?>\n<testResults>\n":      {"XML", "output_format=csv"},
		"-[ RECORD 1 ]---\npath | /a\n":                 {"expanded", "--csv"},
		" \n":                                           {"empty", "export"},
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
		"#general,slow,1", strings.Repeat("b", maxKeyBytes+1) + ",5,1",
	} {
		text := "key,latency,weight\r\n\r\na,1.5,1\r\n" + bad + "\r\nc,2.5,1\r\n"
		if _, _, err := readAll(strings.NewReader(text), Options{}); err == nil || !strings.HasPrefix(err.Error(), "line 4: ") {
			t.Errorf("%.20q: error %v, want one about line 4", bad, err)
		}
		got, reader, err := readAll(strings.NewReader(text), Options{SkipBad: true})
		if err != nil || !slices.Equal(got, []Record{answered("a", 1.5, 1), answered("c", 2.5, 1)}) || reader.Skipped() != 1 {
			t.Errorf("%.20q skipped: %v, %v", bad, got, err)
		}
	}
}

func TestASpreadsheetsErrorIsNoComment(t *testing.T) {
	got, err := readText("latency,key\n5,a\n#DIV/0!,a\n#remark\n#N/A,a\n# one, more\n#VALUE!,a\n", Options{SkipBad: true})
	if err != nil || len(got.records) != 1 || got.Skipped() != 3 {
		t.Errorf("%v, %v; want one record and three bad rows\n%s", got.records, err, got.notes)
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
	for text, want := range map[string]Record{csv: answered("b", 2.5, 1), json: answered("b", 2.5, 3)} {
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
	if !errors.Is(err, failure) || slices.Contains(got, answered("a", 1, 1)) {
		t.Errorf("%d records, error %v", len(got), err)
	}
}

func TestAShortRowIsReadOnlyIfNoCellCanHaveMoved(t *testing.T) {
	for text, wantRefused := range map[string]bool{
		"path,status,latency,bytes\n/a,200,12,900\n/a,13,48000\n":      true,
		"latency,path,agent\n12,/a,curl\n13,curl\n":                    true,
		"path latency bytes status\n/a 12 900\n/a 13 900\n/a 14 900\n": true,
		"path,latency,agent,bytes\n/a,12,curl,900\n/a,48000\n":         true,
		"path,latency,agent\n/a,12,curl\n/a,13\n":                      false,
		"path,latency,retries\n/a,12,1\n/a,13\n/a,14\n/a,15\n":         false,
	} {
		if _, err := readText(text, Options{}); (err != nil) != wantRefused || err != nil && !strings.Contains(err.Error(), "this row has") {
			t.Errorf("%q: error %v", text, err)
		}
	}
}

func TestMinusOneIsNoAnswerUnlessOthersAreNegative(t *testing.T) {
	for text, want := range map[string]Record{"a,5\na,-1\n": {Key: "a", Value: flow.Never, Weight: 1, Outcome: flow.Unanswered}, "a,-5\na,-1\n": answered("a", -1, 1)} {
		if got, err := readText(text, Options{}); err != nil || got.records[1] != want {
			t.Errorf("%q: %v, %v", text, got.records, err)
		}
	}
}

func TestFilesShareOneUnit(t *testing.T) {
	read := func(first, second string) (result, error) {
		return readWith(func(*Reader) {}, Options{}, strings.NewReader(first), strings.NewReader(second))
	}
	const inMillis, inSeconds, bare = "key,latency_ms\na,5\n", "latency_s,key\n0.25,a\n", "a,5\n"
	if got, err := read(inMillis, inSeconds); err != nil || got.Unit() != "ms" || !slices.Equal(got.records, []Record{answered("a", 5, 1), answered("a", 250, 1)}) {
		t.Errorf("%v in %q, %v", got.records, got.Unit(), err)
	}
	for _, files := range [][2]string{{inMillis, bare}, {bare, inMillis}} {
		if _, err := read(files[0], files[1]); err == nil || !strings.Contains(err.Error(), "--unit") {
			t.Errorf("%q: error %v", files, err)
		}
	}
}
