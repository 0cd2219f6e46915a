package table

import (
	"bufio"
	"io"
	"math"
	"strconv"
	"strings"
)

// Writer writes CSV cell by cell. Text stays text in a spreadsheet, and numbers read back to the same bits.
// It buffers, and keeps the first error for Flush to return.
type Writer struct {
	out     *bufio.Writer
	started bool // the row has a cell
}

// NewWriter returns a Writer to w.
func NewWriter(w io.Writer) *Writer { return &Writer{out: bufio.NewWriter(w)} }

// Text adds cells of text to the row. One that a spreadsheet would run as a formula gets an apostrophe in front.
func (w *Writer) Text(cells ...string) {
	for _, text := range cells {
		w.separate()
		if startsFormula(text) {
			text = "'" + text
		}
		if text == "" || strings.ContainsAny(text, "\",;\t\r\n") || text != strings.TrimSpace(text) {
			text = `"` + strings.ReplaceAll(text, `"`, `""`) + `"`
		}
		_, _ = w.out.WriteString(text)
	}
}

func startsFormula(text string) bool {
	trimmed := strings.TrimSpace(text)
	if trimmed == "" || !strings.ContainsRune("=+-@＝＋－＠", []rune(trimmed)[0]) {
		return false
	}
	v, err := strconv.ParseFloat(trimmed, 64) // a label such as -5 is harmless
	return err != nil || math.IsInf(v, 0)
}

// Numbers adds numbers to the row. NaN is written NA, and infinities Inf and -Inf, which R and pandas both read.
func (w *Writer) Numbers(values ...float64) {
	for _, v := range values {
		w.separate()
		format := byte('g')
		if v == math.Trunc(v) && math.Abs(v) < 1e15 {
			format = 'f' // counts stay whole
		}
		switch {
		case math.IsNaN(v):
			_, _ = w.out.WriteString("NA")
		case math.IsInf(v, 1):
			_, _ = w.out.WriteString("Inf")
		default:
			_, _ = w.out.Write(strconv.AppendFloat(w.out.AvailableBuffer(), v, format, -1, 64))
		}
	}
}

func (w *Writer) separate() {
	if w.started {
		_ = w.out.WriteByte(',')
	}
	w.started = true
}

// EndRow ends the row.
func (w *Writer) EndRow() {
	_ = w.out.WriteByte('\n')
	w.started = false
}

// Flush writes what is buffered, and returns the first error of any write.
func (w *Writer) Flush() error { return w.out.Flush() }
