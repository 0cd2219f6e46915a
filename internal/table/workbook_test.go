package table

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
)

// workbookOf builds a workbook whose first sheet has the rows from its cell B2, and lets edit change it.
func workbookOf(t *testing.T, edit func(*excelize.File) error, rows ...[]any) string {
	t.Helper()
	f := excelize.NewFile()
	var err error
	for i, row := range rows {
		err = errors.Join(err, f.SetSheetRow("Sheet1", fmt.Sprintf("B%d", i+2), &row))
	}
	if edit != nil {
		err = errors.Join(err, edit(f))
	}
	var out bytes.Buffer
	if err := errors.Join(err, f.Write(&out), f.Close()); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func formatted(column, format string) func(*excelize.File) error {
	return func(f *excelize.File) error {
		style, err := f.NewStyle(&excelize.Style{CustomNumFmt: &format})
		return errors.Join(err, f.SetCellStyle("Sheet1", column+"3", column+"9", style))
	}
}

func secondSheet(cells ...any) func(*excelize.File) error {
	return func(f *excelize.File) error {
		_, err := f.NewSheet("More")
		return errors.Join(err, f.SetSheetCol("More", "A1", &cells))
	}
}

func TestWorkbooks(t *testing.T) {
	nile := [][]any{{"year", "flow"}, {1871, 1120.5}, {1872, -963}, {1873, 0.25}}
	month := func(m time.Month) time.Time { return time.Date(2020, m, 1, 0, 0, 0, 0, time.UTC) }
	const monthly = "2020-01-01=1 2020-02-01=2 2020-03-01=NaN 2020-04-01=3"
	from1904 := func(f *excelize.File) error {
		yes := true
		return errors.Join(f.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &yes}), formatted("B", "yyyy")(f))
	}
	checkForms(t, []form{
		{name: "plain", content: workbookOf(t, nil, nile...), want: cleanRows},
		{name: "title and notes", content: workbookOf(t, nil, append(append([][]any{{"The Nile"}, {}}, nile...), []any{}, []any{"Source: Cobb"})...), want: cleanRows, selection: observe("flow")},
		{name: "shown rounded", content: workbookOf(t, formatted("C", `#,##0 "days"`), nile...), want: cleanRows},
		{name: "dates", content: workbookOf(t, nil, []any{"when", "v"}, []any{month(1), 1}, []any{month(2), 2}, []any{month(4), 3}), want: monthly},
		{name: "dates from 1904", content: workbookOf(t, from1904, []any{"when", "v"}, []any{42369, 1}, []any{42400, 2}, []any{42460, 3}), want: monthly},
		{name: "per cent", content: workbookOf(t, formatted("B", "0.0%"), []any{"y"}, []any{0.0234}, []any{-0.07}), want: "1=2.34 2=-7", note: "per cent"},
		{name: "empty cell", content: workbookOf(t, nil, []any{"y"}, []any{1.234}, []any{}, []any{"3"}), want: "1=1.234 2=NaN 3=3"},
		{name: "text with decimal commas", content: workbookOf(t, nil, []any{"y"}, []any{1.25}, []any{"2,5"}), want: "1=1.25 2=2.5"},
		{name: "a sheet of notes", content: workbookOf(t, secondSheet("Read me", 2024), nile...), want: cleanRows, note: `"Sheet1"`},
		{name: "--sheet", content: workbookOf(t, secondSheet("y", 7, 8, 9), nile...), options: Options{Sheet: "more"}, want: "1=7 2=8 3=9"},
	})
	uncalculated := func(f *excelize.File) error { return f.SetCellFormula("Sheet1", "C4", "C3*2") }
	whole := workbookOf(t, nil, nile...)
	for want, content := range map[string]string{
		"--sheet":            workbookOf(t, secondSheet("y", 7, 8, 9), nile...),
		`row 4, column "y"`:  workbookOf(t, nil, []any{"y"}, []any{1}, []any{"x"}, []any{2}),
		"no stored result":   rewritten(t, workbookOf(t, uncalculated, nile[0], nile[1], []any{1872}, nile[3]), ` t="str"`, ""),
		"thousands point":    workbookOf(t, nil, []any{"y"}, []any{"1.145"}, []any{"2,5"}),
		"cut short":          whole[:len(whole)/2],
		"unpacks to more":    declaring(t, 1<<30),
		"damaged":            rewritten(t, whole, `<row r="5"`, `<row r="5"<`),
		"a date, not a numb": workbookOf(t, nil, []any{"y"}, []any{1}, []any{2}, []any{month(1)}, []any{2}),
	} {
		if _, err := load(content, Options{}, Selection{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want an error with %q, got %v", want, err)
		}
	}
}

// rewritten replaces text in every part of a workbook.
func rewritten(t *testing.T, content, old, replacement string) string {
	t.Helper()
	in, err := zip.NewReader(strings.NewReader(content), int64(len(content)))
	if err != nil {
		t.Fatal(err)
	}
	var out bytes.Buffer
	archive := zip.NewWriter(&out)
	for _, part := range in.File {
		r, readErr := part.Open()
		w, writeErr := archive.Create(part.Name)
		if err := errors.Join(readErr, writeErr); err != nil {
			t.Fatal(err)
		}
		var text bytes.Buffer
		_, readErr = text.ReadFrom(r)
		_, writeErr = strings.NewReplacer(old, replacement).WriteString(w, text.String())
		err = errors.Join(err, readErr, writeErr)
	}
	if err := errors.Join(err, archive.Close()); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

// declaring returns a tiny archive whose one part claims a size.
func declaring(t *testing.T, size uint64) string {
	t.Helper()
	var out bytes.Buffer
	archive := zip.NewWriter(&out)
	_, err := archive.CreateRaw(&zip.FileHeader{Name: "xl/workbook.xml", Method: zip.Deflate, UncompressedSize64: size})
	if err := errors.Join(err, archive.Close()); err != nil {
		t.Fatal(err)
	}
	return out.String()
}
