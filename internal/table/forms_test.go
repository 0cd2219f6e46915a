package table

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func load(content string, options Options, selection Selection) (*Data, error) {
	t, err := Parse(context.Background(), "data.csv", []byte(content), options)
	if err != nil {
		return nil, err
	}
	return t.Select(selection)
}

// show writes data as label=value pairs, with further columns after a slash.
func show(d *Data) string {
	var rows []string
	for i := range d.Rows() {
		var cells []string
		for _, values := range append(d.Y, d.X...) {
			cells = append(cells, fmt.Sprint(values[i]))
		}
		rows = append(rows, d.Label(i)+"="+strings.Join(cells, "/"))
	}
	return strings.Join(rows, " ")
}

// A form is a file, what it must be read as, and words that its notes or warnings must hold.
type form struct {
	name, content, want, note string
	options                   Options
	selection                 Selection
}

func checkForms(t *testing.T, forms []form) {
	for _, f := range forms {
		t.Run(f.name, func(t *testing.T) {
			d, err := load(f.content, f.options, f.selection)
			if err != nil {
				t.Fatal(err)
			}
			if got := show(d); got != f.want {
				t.Errorf("got  %s\nwant %s", got, f.want)
			}
			if said := strings.Join(append(d.Notes, d.Warnings...), "\n"); !strings.Contains(said, f.note) {
				t.Errorf("the notes lack %q:\n%s", f.note, said)
			}
		})
	}
}

func encode(e encoding.Encoding, text string) string {
	encoded, err := e.NewEncoder().String(text)
	if err != nil {
		panic(err)
	}
	return encoded
}

const (
	clean     = "year,flow\n1871,1120.5\n1872,-963\n1873,0.25\n"
	cleanRows = "1871=1120.5 1872=-963 1873=0.25"
	numbered  = "1=1120.5 2=-963 3=0.25"
)

func observe(names ...string) Selection { return Selection{Y: names} }

func TestFileForms(t *testing.T) {
	with := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(clean) }
	flow := observe("flow")
	forms := []form{
		{name: "CSV", content: clean, note: `time is in "year"`},
		{name: "TSV", content: with(",", "\t")},
		{name: "pipes", content: with(",", "|")},
		{name: "Markdown", content: "| year | flow |\n|---|--:|\n| 1871 | 1120.5 |\n| 1872 | -963 |\n| 1873 | 0.25 |\n", selection: flow},
		{name: "single spaces", content: with(",", " "), selection: flow},
		{name: "aligned", content: " year    flow\n ----  ------\n 1871  1120.5\n 1872    -963\n 1873    0.25\n", selection: flow},
		{name: "aligned, touching", content: "year   flow\n1871 1120.5\n1872   -963\n1873   0.25\n", selection: flow},
		{name: "aligned, spaces in names", content: "year  river flow\n1871      1120.5\n1872        -963\n1873        0.25\n", selection: observe("river_flow")},
		{name: "aligned, decimal commas", content: "year    flow\n1871  1120,5\n1872    -963\n1873    0,25\n", selection: flow},
		{name: "aligned, title and notes", content: "Flow of the Nile\n\nyear flow\n1871 1120.5\n1872 -963\n1873 0.25\nSource: Cobb 1978\n", selection: flow},
		{name: "Windows line ends", content: with("\n", "\r\n")},
		{name: "doubled returns", content: with("\n", "\r\r\n")},
		{name: "old Mac line ends", content: with("\n", "\r")},
		{name: "no last line end", content: strings.TrimSpace(clean)},
		{name: "quoted", content: "\"year\",\"the \"\"flow\"\",\nm3\"\n\"1871\",\"1120.5\"\n\"1872\", \"-963\" \n1873,0.25\n", selection: observe(`the "flow", m3`)},
		{name: "trailing delimiters", content: with("\n", ",\n") + ",,\n,,\n"},
		{name: "trailing tabs", content: with("\n", "\t\n")},
		{name: "empty lines", content: "\n" + with("\n", "\n\n")},
		{name: "Excel's separator line", content: "sep=;\n" + with(",", ";")},
		{name: "UTF-8 mark", content: "\ufeff" + clean, options: Options{Time: "year"}},
		{name: "UTF-16LE", content: encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), with(",", "\t")), selection: flow},
		{name: "UTF-16BE", content: encode(unicode.UTF16(unicode.BigEndian, unicode.UseBOM), clean), selection: flow},
		{name: "UTF-16 unmarked", content: encode(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), clean), selection: flow},
		{name: "UTF-32", content: encode(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), clean), selection: flow},
		{name: "windows-1252", content: encode(charmap.Windows1252, with("flow", "débit")), selection: observe("DÉBIT"), note: "--encoding"},
		{name: "windows-1251", content: encode(charmap.Windows1251, with("flow", "сток")), options: Options{Encoding: "cp1251"}, selection: observe("сток")},
		{name: "Shift JIS", content: encode(japanese.ShiftJIS, with("flow", "流量")), options: Options{Encoding: "cp932"}, selection: observe("流量")},
		{name: "semicolons, decimal commas", content: with(",", ";", ".", ","), note: "decimal marks"},
		{name: "semicolons, decimal points", content: with(",", ";")},
		{name: "quoted decimal commas", content: with("1120.5", `"1120,5"`, "0.25", `"0,25"`)},
		{name: "thousands commas", content: with("1120.5", `"1,120.5"`), note: "thousands"},
		{name: "thousands points", content: with(",", ";", "1120.5", "1.120,5", ".", ",")},
		{name: "thousands spaces", content: with(",", ";", "1120.5", "1\u00a0120,5", ".", ",")},
		{name: "thousands apostrophes", content: with("1120.5", "1'120.5")},
		{name: "per cent", content: with(".5", ".5%", "963", "963 %", ".25", ".25%"), note: "per cent"},
		{name: "currency and brackets", content: with("1120.5", "$1120.5", "-963", "($963)")},
		{name: "typographic minus", content: with("-", "−")},
		{name: "exponents", content: with("1120.5", "1.1205E+03", "0.25", "2.5D-01")},
		{name: "title", content: "Flow of the Nile, 1871-1873\n\n" + clean, selection: flow, note: "1 line above"},
		{name: "title padded by a spreadsheet", content: "Nile,\n,\n" + clean, selection: flow},
		{name: "export details", content: "Source,Cobb\nExported,2024-01-05\nRows,3\n" + clean, selection: flow},
		{name: "comments", content: "# Source: \"Cobb\n" + with("1872", "# checked\n1872"), selection: flow, note: "comment"},
		{name: "group names", content: "when,what\n" + clean, selection: flow},
		{name: "units", content: with("flow\n", "flow\n,m3/s\n"), selection: flow},
		{name: "units in brackets", content: with("flow\n", "flow\n(AD),(m3)\n"), selection: flow},
		{name: "notes", content: clean + "\nSource: Cobb, Biometrika, 1978\n* revised in 1990\n", note: "2 lines below"},
		{name: "total", content: clean + "Total,157.75\n", note: "Total"},
		{name: "no header", content: with("year,flow\n", ""), note: "no header"},
		{name: "no header, model's name", content: with("year,flow\n", ""), selection: observe("y")},
		{name: "NumPy header", content: "# " + with(",", " "), selection: flow},
		{name: "number as a name", content: with("flow", "7203"), selection: observe("7203")},
		{name: "--skip and --header", content: "1,2\n" + with("year,flow", "0,1"), options: Options{Skip: 1, Header: "yes"}, selection: observe("1")},
		{name: "R write.csv", content: "\"\",\"year\",\"flow\"\n\"1\",1871,1120.5\n\"2\",1872,-963\n\"3\",1873,0.25\n"},
		{name: "R write.table", content: "\"year\" \"flow\"\n\"1\" 1871 1120.5\n\"2\" 1872 -963\n\"3\" 1873 0.25\n", selection: flow, note: "row names"},
		{name: "R years as row names", content: "\"flow\"\n\"1871\" 1120.5\n\"1872\" -963\n\"1873\" 0.25\n", selection: flow},
		{name: "pandas index", content: ",year,flow\n0,1871,1120.5\n1,1872,-963\n2,1873,0.25\n"},
		{name: "pandas unnamed series", content: ",0\n1871,1120.5\n1872,-963\n1873,0.25\n"},
		{name: "letter case", content: strings.ToUpper(clean), selection: flow},
		{name: "unused text", content: "year,place,flow\n1871,Aswan,1120.5\n1872,\"a, b\",-963\n1873,c;d,0.25\n"},
		{name: "newest first", content: "year,flow\n1873,0.25\n1872,-963\n1871,1120.5\n", note: "newest first"},
		{name: "shuffled", content: "year,flow\n1872,-963\n1873,0.25\n1871,1120.5\n", note: "out of order"},
		{name: "one column", content: "flow\n1120.5\n-963\n0.25\n\n\n", want: numbered},
		{name: "one column, no header", content: "1120.5\n-963\n0.25", want: numbered},
		{name: "one column, title", content: "The Nile\nflow\n1120.5\n-963\n0.25\n\nSource: Cobb\n", want: numbered, selection: flow},
		{name: "one column, decimal commas", content: "flow\n1120,5\n-963\n0,25\n", want: numbered},
		{name: "one column, thousands", content: "flow\n1,120.5\n-963\n0.25\n", want: numbered},
		{name: "one column, thousands spaces", content: "flow\n1 120,5\n-963\n0,25\n", want: numbered},
		{name: "one column, empty line", content: "y\n1\n\n3\n", want: "1=1 2=NaN 3=3", note: "1 missing value"},
		{name: "one column, missing at the ends", content: "y\nNA\n2\n\"\"\n", want: "1=NaN 2=2 3=NaN"},
		{name: "one column, no header, missing first", content: "NA\n2\n3\n", want: "1=NaN 2=2 3=3"},
		{name: "missing marks", content: "t,y\n1,\n2,NA\n3,nan\n4,#N/A\n5,.\n6,7\n7,null\n", want: "1=NaN 2=NaN 3=NaN 4=NaN 5=NaN 6=7 7=NaN"},
		{name: "mostly missing", content: "t,y\n1,\n2,\n3,5\n4,\n", want: "1=NaN 2=NaN 3=5 4=NaN"},
		{name: "--missing", content: "y\n1\n-999.0\n-\n", options: Options{Missing: []string{"-999", "-"}}, want: "1=1 2=NaN 3=NaN"},
		{name: "a code for missing", content: "y\n1\n-999\n", want: "1=1 2=-999", note: "--missing=-999"},
		{name: "unlabelled total", content: "y\n1\n1\n1\n1\n1\n1\n1\n1\n8\n", want: "1=1 2=1 3=1 4=1 5=1 6=1 7=1 8=1 9=8", note: "sum of the others"},
		{name: "whole thousands", content: "t,y\n1,\"1,120\"\n2,963\n", want: "1=1120 2=963"},
		{name: "whole thousands, semicolons", content: "t;y\n1;1.120\n2;963\n", want: "1=1120 2=963"},
		{name: "mark from another column", content: "t;y;z\n1;1,234;0,5\n2;2,345;1\n", want: "1=1.234 2=2.345"},
		{name: "--decimal", content: "t;y\n1;1.234\n2;2.345\n", options: Options{Decimal: "comma"}, want: "1=1234 2=2345"},
		{name: "three decimals", content: "t,y\n1,1.234\n2,2.345\n", want: "1=1.234 2=2.345"},
		{name: "labels like comments and totals", content: "name,y\n#red,5\nAnn,2\nMax,7\n", want: "1=5 2=2 3=7"},
		{name: "truth values", content: "y\nTRUE\nFALSE\n", want: "1=1 2=0", note: "true and yes"},
		{name: "row of bare delimiters", content: "y,z\n5,2\n,\n3,4\n", want: "1=5 2=NaN 3=3"},
	}
	for i := range forms {
		if forms[i].want == "" {
			forms[i].want = cleanRows
		}
	}
	checkForms(t, forms)
}

func TestSelection(t *testing.T) {
	regression := Selection{OtherPredictors: true, Unordered: true}
	checkForms(t, []form{
		{name: "named y", content: "a,Y\n5,2\n3,4\n", want: "1=2 2=4"},
		{name: "by number", content: "a,b\n5,2\n3,4\n", selection: observe("2", "1"), want: "1=2/5 2=4/3"},
		{name: "inputs", content: "t,a,b\n1,5,2\n3,3,4\n4,0,1\n", selection: Selection{X: []string{"B", "t"}}, want: "1=5/2/1 2=NaN/NaN/2 3=3/4/3 4=0/1/4"},
		{name: "repeated years predict", content: "year,y,name\n2001,1,a\n2001,0,b\n1999,1,c\n", selection: regression, want: "1=1/2001 2=0/2001 3=1/1999", note: `"name"`},
		{name: "row names do not", content: ",y,x\n1,1,7\n2,0,8\n3,1,9\n", selection: regression, want: "1=1/7 2=0/8 3=1/9"},
		{name: "sorted numbers are not time", content: "dose,y\n40,1\n30,2\n10,3\n", want: "1=1 2=2 3=3"},
		{name: "nor are whole numbers with gaps", content: "dose,y\n1,1\n2,2\n4,3\n", want: "1=1 2=2 3=3"},
		{name: "nor is a temperature", content: "T,y\n20,1\n25,2\n20,3\n", want: "1=1 2=2 3=3"},
		{name: "a lone column called time", content: "time\n3\n1\n3\n", want: "1=3 2=1 3=3"},
		{name: "--time none", content: "year,v\n2,1\n2,2\n", options: Options{Time: "none"}, want: "1=1 2=2"},
		{name: "--time", content: "k,v\n30,1\n10,2\n0,3\n", options: Options{Time: "K"}, want: "0=3 10=2 20=NaN 30=1"},
		{name: "--demean", content: "y\n1\nNA\n5\n", selection: Selection{Demean: true}, want: "1=-2 2=NaN 3=2", note: "mean 3"},
		{name: "an earlier mean", content: "y\n1\n5\n", selection: Selection{Demean: true, Means: []float64{1}}, want: "1=0 2=4"},
		{name: "--log-returns", content: "year,p\n2005,1\n2004,1\n2002,2.718281828459045\n2001,1\n", selection: Selection{LogReturns: true}, want: "2002=100 2003=NaN 2004=NaN 2005=0"},
	})
}

func TestRefusals(t *testing.T) {
	for _, f := range []form{
		{name: "empty", content: "\n", want: "is empty"},
		{name: "header only", content: "a,b\n", want: "no rows"},
		{name: "typo", content: "t,y\n1,2\n2,3x\n3,4\n", want: `row 3, column "y": "3x" is not a number`},
		{name: "typo in the first row", content: "t,y\n1,2x\n2,3\n3,4\n", want: `row 2, column "y"`},
		{name: "typo in the last row", content: "t,y\n1,2\n2,3\n\n3,abc\n", want: `row 5, column "y"`},
		{name: "typo in the last time", content: "year,y\n1,2\n2,3\n3,1\nl4,5\n", want: `row 5, column "year"`},
		{name: "typo first, one column", content: "y\nabc\n2\n3\n", want: `row 2, column "y"`},
		{name: "typo first, no header", content: "1x\n2\n3\n", want: `--header`},
		{name: "typo last, one column", content: "y\n2\n3\nabout 4\n", want: `row 4, column "y"`},
		{name: "typo last, labelled rows", content: "name,y\na,2\nb,3\nc,abc\n", want: `row 4, column "y"`},
		{name: "typo first, labelled rows", content: "name,y\na,abc\nb,3\nc,4\n", options: Options{Header: "yes"}, want: `row 2, column "y"`},
		{name: "typo first, labelled rows, by default", content: "name,v\na,abc\nb,3\nc,4\n", want: "rows 1 and 2 could each be the header"},
		{name: "typo in a predictor", content: "y,x\n1,2\n0,?!\n1,4\n", selection: Selection{OtherPredictors: true, Unordered: true}, want: `row 3, column "x"`},
		{name: "spreadsheet error", content: "y\n1\n2\n#DIV/0!\n", want: "row 4"},
		{name: "narrow spreadsheet column", content: "y\n1\n#####\n2\n", want: "row 3"},
		{name: "infinity", content: "y\n1\n1e999\n", want: "row 3"},
		{name: "dash", content: "t,y\n1,5\n2,-\n", want: `--missing="-"`},
		{name: "years as names", content: "name,2019,2020\nUK,1,2\nUS,2,3\n", want: "--header yes or --header no"},
		{name: "pandas' numbers as names", content: "0,1\n0.5,1.5\n0.1,0.2\n", want: "--header yes or --header no"},
		{name: "second table", content: clean + "\n" + clean, want: "row 6"},
		{name: "cut short", content: "t,y,z\n1,2,3\n2,3,4\n3,4", want: "row 4 has 2 cells"},
		{name: "blank in aligned columns", content: "t  y  z\n1  2  3\n2     4\n3  4  5\n", want: "row 3 has 2 cells"},
		{name: "unquoted thousands", content: "year,flow\n1871,963\n1872,1,120\n1873,800\n", want: "row 3 has 3 cells"},
		{name: "unquoted decimal commas", content: "date,y\n2020-01-01,1,5\n2020-01-02,2,25\n", want: "row 2 has 3 cells"},
		{name: "unquoted decimal commas, counted", content: "t,y\n1,3,5\n2,4,25\n3,1,5\n", want: "row 2 has 3 cells"},
		{name: "open quote", content: "t,y\n1,\"2\n2,3\n", want: "row 2: a quotation mark"},
		{name: "doubtful comma", content: "t;y\n1;1,234\n2;2,345\n", want: "1234 or 1.234; pass --decimal"},
		{name: "doubtful point", content: "t;y\n1;1.234\n2;2.345\n", want: "--decimal"},
		{name: "one number or two", content: "Nile\n1871,1120\n1872,1160\n1873,963\n", want: "--delimiter"},
		{name: "mixed marks", content: "t;y\n1;1,5\n2;2,5\n3;3.5\n", want: "row 4"},
		{name: "mixed per cent", content: "y\n5%\n0.05\n", want: "scales may differ"},
		{name: "doubtful dates", content: "date,y\n01/02/2024,1\n01/03/2024,2\n", want: "--date-order"},
		{name: "impossible date", content: "date,y\n2023-02-27,1\n2023-02-28,1\n2023-02-30,2\n", want: `row 4, column "date"`},
		{name: "duplicate time", content: "year,y\n2001,1\n2002,2\n2001,3\n", want: `rows 2 and 4, column "year": the time 2001 occurs twice`},
		{name: "missing time", content: "year,y\n2001,1\n,2\n2003,3\n", want: "row 3"},
		{name: "durations called time", content: "time,y\n3.7,1\n0.2,2\n9.1,3\n", want: "--time none"},
		{name: "leap in time", content: "t,y\n1,1\n2,1\n3,1\n99999999,1\n", want: "limit"},
		{name: "several columns", content: "year,a,b\n1,2,3\n2,3,4\n", want: `"a", "b"; choose with --y`},
		{name: "only years", content: "year\n1871\n1872\n", want: "no column of numbers"},
		{name: "unknown column", content: clean, selection: observe("flo"), want: `the columns are "year", "flow"`},
		{name: "twin columns", content: "a,a\n1,2\n3,4\n", selection: observe("a"), want: "2 columns are called"},
		{name: "log of zero", content: "y\n1\n0\n", selection: Selection{LogReturns: true}, want: "row 3"},
		{name: "binary", content: "\x01\x02\x00\x00\x00\x00\x05", want: "not a text file"},
		{name: "xls", content: "\xd0\xcf\x11\xe0....", want: ".xls"},
		{name: "web page", content: "<html>\n<p>Not found</p>\n", want: "web page"},
		{name: "too wide", content: strings.Repeat("1,", 10_001) + "1\n", want: "limit of 10000 columns"},
		{name: "too long a line", content: "y\n1\n" + strings.Repeat("x", 1<<20+1), want: "limit of 1 MB"},
		{name: "too many rows", content: strings.Repeat("\n", 10_100_000), want: "limit of 10000000 rows"},
		{name: "bad flag", content: clean, options: Options{Encoding: "klingon"}, want: "--encoding"},
	} {
		t.Run(f.name, func(t *testing.T) {
			if d, err := load(f.content, f.options, f.selection); err == nil {
				t.Errorf("was read as %s; %q", show(d), d.Notes)
			} else if !strings.Contains(err.Error(), f.want) {
				t.Errorf("the error lacks %q: %v", f.want, err)
			}
		})
	}
}
