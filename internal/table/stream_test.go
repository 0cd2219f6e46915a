package table

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding/unicode"
)

func drain(f form) (string, error) {
	s, err := NewStream(iotest.OneByteReader(strings.NewReader(f.content)), f.options, f.selection)
	var rows []string
	for err == nil {
		var row Row
		if row, err = s.Next(); err == nil {
			rows = append(rows, s.Label()+"="+strings.ReplaceAll(strings.Trim(fmt.Sprint(append(row.Y, row.X...)), "[]"), " ", "/"))
		}
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return strings.Join(rows, " "), err
}

func TestStream(t *testing.T) {
	for _, f := range []form{
		{name: "header", content: clean, want: cleanRows},
		{name: "no header", content: "1871,1120.5\r\n1872,-963\r\n\r\n1873,0.25", want: cleanRows},
		{name: "UTF-16", content: encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), clean), selection: observe("FLOW"), want: cleanRows},
		{name: "decimal commas", content: "\ufeff# Nile\nyear;flow\n1871;1120,5\n1872;-963\n1873;0,250\n", want: cleanRows},
		{name: "one column", content: "NA\n1\n\n3\n", want: "1=NaN 2=1 3=NaN 4=3"},
		{name: "one column, empty first", content: "river flow\n\n2\n", want: "1=NaN 2=2"},
		{name: "columns in order", content: "1 2 3\n4 5 6\n", selection: Selection{Y: []string{"a", "b"}, X: []string{"u"}}, want: "1=1/2/3 2=4/5/6"},
		{name: "absent periods", content: "t,y\n1,7\n2,8\n5,9\n6,1\n", want: "1=7 2=8 3=NaN 4=NaN 5=9 6=1"},
		{name: "absent quarter", content: "1959Q3,1\n1959Q4,2\n1960Q2,3\n", want: "1959Q3=1 1959Q4=2 1960Q1=NaN 1960Q2=3"},
		{name: "absent month", content: "date,y\n2020-01-01,1\n2020-02-01,2\n2020-04-01,3\n", want: "2020-01-01=1 2020-02-01=2 2020-03-01=NaN 2020-04-01=3"},
		{name: "business days", content: "date,y\n2024-02-01,1\n2024-02-02,2\n2024-02-05,3\n", want: "2024-02-01=1 2024-02-02=2 2024-02-05=3"},
		{name: "compact business days", content: "date,y\n20240130,1\n20240131,2\n20240201,3\n", want: "20240130=1 20240131=2 20240201=3"},
		{name: "coded quarters", content: "date,y\n19593,1\n19594,2\n19601,3\n", want: "19593=1 19594=2 19601=3"},
		{name: "serial business days", content: "date,y\n35446,1\n35447,2\n35450,3\n", want: "35446=1 35447=2 35450=3"},
		{name: "log returns", content: "1\n2.718281828459045\n2.718281828459045\n", selection: Selection{LogReturns: true, Demean: true, Means: []float64{1}}, want: "1=99 2=-1"},
		{name: "typo", content: "y\n1\n2x\n", want: "1=1", note: `row 3, column "y"`},
		{name: "typo first", content: "2x\n1\n", note: "--header"},
		{name: "newest first", content: "year,y\n2001,1\n2000,2\n", want: "2001=1", note: "oldest first"},
		{name: "short row", content: "a,y\n1,2\n3\n", want: "1=2", note: "row 3 has 1 cell"},
		{name: "doubtful", content: "y\n1,234\n", note: "--decimal"},
		{name: "two numbers", content: "3,5\n", note: "--y"},
		{name: "demean", content: "1\n", selection: Selection{Demean: true}, note: "whole series"},
	} {
		t.Run(f.name, func(t *testing.T) {
			got, err := drain(f)
			if got != f.want || (err == nil) != (f.note == "") || err != nil && !strings.Contains(err.Error(), f.note) {
				t.Errorf("got %q and the error %v; want %q and %q", got, err, f.want, f.note)
			}
		})
	}
}

// A feed gives one line for each read, and counts them.
type feed struct {
	lines int
	line  string
}

func (f *feed) Read(p []byte) (int, error) {
	f.lines++
	return copy(p, f.line), nil
}

func TestStreamNeverReadsAheadNorAllocates(t *testing.T) {
	for _, line := range []string{"1\n", "2.5\r\n"} {
		source := &feed{line: line}
		s, err := NewStream(source, Options{}, Selection{})
		if err != nil {
			t.Fatal(err)
		}
		rows := 0
		allocations := testing.AllocsPerRun(10_000, func() {
			if _, err := s.Next(); err != nil {
				t.Fatal(err)
			}
			if rows++; source.lines != rows {
				t.Fatalf("row %d waited for line %d", rows, source.lines)
			}
		})
		if allocations != 0 {
			t.Errorf("%v allocations for each row", allocations)
		}
	}
}
