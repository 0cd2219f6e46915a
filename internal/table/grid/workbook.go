package grid

import (
	"archive/zip"
	"bytes"
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/tempera-smc/tempera/internal/table/cell"
)

// Built-in number formats.
const (
	generalFormat = 0
	percentFormat = 9
	dateFormat    = 22
)

type workbook struct {
	file      *excelize.File
	from1904  bool
	formatted bool // some cells may be dates or per cent
}

func parseWorkbook(ctx context.Context, content []byte, options Options) (g *Grid, err error) {
	defer func() {
		if cause := recover(); cause != nil { // excelize trusts the indices in a file
			g, err = nil, fmt.Errorf("the workbook is damaged (%v); save it again, or as CSV", cause)
		}
	}()
	if err := checkArchive(ctx, content); err != nil {
		return nil, err
	}
	file, err := excelize.OpenReader(bytes.NewReader(content), excelize.Options{UnzipSizeLimit: MaxBytes, UnzipXMLSizeLimit: MaxBytes})
	if err != nil {
		return nil, fmt.Errorf("the workbook is damaged: %w", err)
	}
	defer file.Close()
	book := &workbook{file: file}
	if properties, err := file.GetWorkbookProps(); err == nil && properties.Date1904 != nil {
		book.from1904 = *properties.Date1904
	}
	book.simplifyFormats()
	sheet, err := book.choose(ctx, options.Sheet)
	if err != nil {
		return nil, err
	}
	if g, err = book.read(ctx, sheet, options.Skip, MaxRows); err != nil {
		return nil, err
	}
	if len(file.GetSheetList()) > 1 {
		g.Notes = append(g.Notes, fmt.Sprintf("the sheet %q was read", sheet))
	}
	return g, book.exposeFormulas(g, sheet)
}

// checkArchive refuses by the declared sizes, before anything is unpacked; archive/zip holds each part to its declaration.
func checkArchive(ctx context.Context, content []byte) error {
	archive, err := zip.NewReader(bytes.NewReader(content), int64(len(content)))
	if err != nil {
		return fmt.Errorf("the workbook is damaged or cut short: %w", err)
	}
	var size uint64
	isWorkbook := false
	for _, part := range archive.File {
		if size += min(part.UncompressedSize64, MaxBytes+1); size > MaxBytes {
			return fmt.Errorf("the workbook unpacks to more than the limit of %d MB; save the sheet as CSV", MaxBytes>>20)
		}
		isWorkbook = isWorkbook || strings.HasSuffix(strings.ToLower(part.Name), "workbook.xml")
	}
	if !isWorkbook {
		return errors.New("this is a zip archive but not an .xlsx workbook; unpack it, or save the table as .xlsx or CSV")
	}
	for _, part := range archive.File {
		if name := strings.ToLower(part.Name); strings.HasSuffix(name, ".xml") && strings.Contains(name, "worksheets/") {
			if err := checkXML(ctx, part); err != nil {
				return fmt.Errorf("the workbook is damaged in %s: %w", part.Name, err)
			}
		}
	}
	return nil
}

// checkXML reads a sheet to its end, since excelize takes a fault in it for the last row.
func checkXML(ctx context.Context, part *zip.File) error {
	r, err := part.Open()
	if err != nil {
		return err
	}
	defer r.Close()
	decoder := xml.NewDecoder(r)
	decoder.CharsetReader = func(name string, r io.Reader) (io.Reader, error) {
		e, err := encodingNamed(name)
		if err != nil {
			return nil, err
		}
		return e.NewDecoder().Reader(r), nil
	}
	for ctx.Err() == nil {
		if _, err := decoder.Token(); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
	}
	return ctx.Err()
}

var formatLiterals = regexp.MustCompile(`"[^"]*"|\[[^\]]*\]|[\\_*].|(?i:general)`)

// simplifyFormats reduces every style to a date, a per cent or a plain number.
// A streamed row has no styles, so the kind of a cell is then told from how it is shown.
func (w *workbook) simplifyFormats() {
	styles := w.file.Styles
	if styles == nil || styles.CellXfs == nil {
		return
	}
	codes := map[int]string{}
	if styles.NumFmts != nil {
		for _, format := range styles.NumFmts.NumFmt {
			codes[format.NumFmtID] = strings.ToLower(formatLiterals.ReplaceAllString(format.FormatCode, ""))
		}
		styles.NumFmts = nil
	}
	for i, style := range styles.CellXfs.Xf {
		if style.NumFmtID == nil {
			continue
		}
		id, simple := *style.NumFmtID, generalFormat
		code, custom := codes[id]
		builtInDate := id >= 14 && id <= 22 || id >= 27 && id <= 36 || id >= 45 && id <= 47 || id >= 50 && id <= 58
		switch {
		case custom && strings.ContainsAny(code, "ymdhs"), !custom && builtInDate:
			simple = dateFormat
		case strings.Contains(code, "%"), !custom && (id == 9 || id == 10):
			simple = percentFormat
		}
		styles.CellXfs.Xf[i].NumFmtID = &simple
		w.formatted = w.formatted || simple != generalFormat
	}
}

// choose returns the named sheet, or the only visible one that holds a table.
func (w *workbook) choose(ctx context.Context, name string) (string, error) {
	sheets := w.file.GetSheetList()
	if name != "" {
		if i := slices.IndexFunc(sheets, func(s string) bool { return strings.EqualFold(s, name) }); i >= 0 {
			return sheets[i], nil
		}
		if n, err := strconv.Atoi(name); err == nil && n >= 1 && n <= len(sheets) {
			return sheets[n-1], nil
		}
		return "", fmt.Errorf("there is no sheet %q; the sheets are %q", name, sheets)
	}
	if len(sheets) == 1 {
		return sheets[0], nil
	}
	var tables []string
	for _, sheet := range sheets {
		if visible, _ := w.file.GetSheetVisible(sheet); !visible {
			continue
		}
		start, err := w.read(ctx, sheet, 0, sampleLines)
		if err != nil {
			return "", err
		}
		numeric := 0
		for i := range start.Len() {
			if slices.ContainsFunc(start.Row(i), cell.IsNumber) {
				numeric++
			}
		}
		if numeric >= 3 {
			tables = append(tables, sheet)
		}
	}
	if len(tables) != 1 {
		return "", fmt.Errorf("the workbook has the sheets %q; choose one with --sheet", sheets)
	}
	return tables[0], nil
}

func (w *workbook) read(ctx context.Context, sheet string, skip, limit int) (*Grid, error) {
	stored, err := w.file.Rows(sheet)
	if err != nil {
		return nil, err
	}
	defer stored.Close()
	shown, err := w.file.Rows(sheet)
	if err != nil {
		return nil, err
	}
	defer shown.Close()
	g := &Grid{Workbook: true}
	for line := 1; line <= limit && stored.Next(); line++ {
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		cells, err := w.nextRow(stored, shown)
		if err != nil {
			return nil, fmt.Errorf("row %d: %w", line, err)
		}
		if line > skip {
			g.cells = append(g.cells, cells...)
			if err := g.endRow(line); err != nil {
				return nil, err
			}
		}
	}
	return g, stored.Error()
}

// nextRow gives numbers with all their stored digits, dates in ISO form and per cent as shown (2.5%, not 0.025).
func (w *workbook) nextRow(stored, shown *excelize.Rows) ([]string, error) {
	cells, err := stored.Columns(excelize.Options{RawCellValue: true})
	if err != nil {
		return nil, err
	}
	var looks []string
	if w.formatted && shown.Next() {
		if looks, err = shown.Columns(); err != nil {
			return nil, err
		}
	}
	for i, text := range cells {
		cells[i] = strings.TrimFunc(text, isPadding)
		if i >= len(looks) || looks[i] == text {
			continue
		}
		if v, err := strconv.ParseFloat(text, 64); err == nil && strings.HasSuffix(looks[i], "%") {
			cells[i] = strconv.FormatFloat(100*v, 'g', 15, 64) + "%"
		} else if err == nil && strings.Contains(looks[i], ":") {
			cells[i] = w.date(v)
		}
	}
	return cells, nil
}

func (w *workbook) date(serial float64) string {
	day := math.Floor(serial)
	clock := time.Duration(math.Round((serial-day)*86400e3)) * time.Millisecond
	switch {
	case w.from1904:
		day += 1462
	case day < 61:
		day++ // spreadsheets count a 29 February 1900 that never was
	}
	return strings.TrimSuffix(time.Date(1899, 12, 30+int(day), 0, 0, 0, 0, time.UTC).Add(clock).Format("2006-01-02 15:04:05.999"), " 00:00:00")
}

// exposeFormulas puts the text of a formula that was never calculated in its empty cell, lest it pass for a missing value.
// This loads the whole sheet, so it is left out for large ones.
func (w *workbook) exposeFormulas(g *Grid, sheet string) error {
	const affordable = 200_000
	if len(g.cells) > affordable || g.Len() > affordable {
		return nil
	}
	for i := range g.Len() {
		row := g.Row(i)
		for j, text := range row {
			if text != "" {
				continue
			}
			name, err := excelize.CoordinatesToCellName(j+1, g.Line(i))
			if err != nil {
				return err
			}
			// A formula whose result is the empty text has the type of a string formula.
			if formula, _ := w.file.GetCellFormula(sheet, name); formula != "" {
				if kind, _ := w.file.GetCellType(sheet, name); kind != excelize.CellTypeFormula {
					row[j] = "=" + formula
				}
			}
		}
	}
	return nil
}
