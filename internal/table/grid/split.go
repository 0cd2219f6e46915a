package grid

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"unicode"
)

// Delimiter is the ASCII character between cells, or one of the constants.
type Delimiter byte

// The delimiters that are not one character.
const (
	None       Delimiter = 1   // one column
	WideSpaces Delimiter = 2   // two or more spaces, so that a cell may hold single ones
	Spaces     Delimiter = ' ' // any run of spaces and tabs
)

// DelimiterNamed reads the text of --delimiter. The empty text gives 0.
func DelimiterNamed(name string) (Delimiter, error) {
	named := map[string]Delimiter{"": 0, "auto": 0, "none": None, "tab": '\t', `\t`: '\t', "space": Spaces, "aligned": WideSpaces, "comma": ',', "semicolon": ';', "pipe": '|'}
	if d, ok := named[strings.ToLower(name)]; ok {
		return d, nil
	}
	if len(name) == 1 && strings.Contains("\t ,;|:~^!@&/", name) {
		return Delimiter(name[0]), nil
	}
	return 0, fmt.Errorf("--delimiter %q is not known; use comma, semicolon, tab, pipe, space, aligned, none or a punctuation mark", name)
}

// at reports whether a delimiter starts at text[i].
func (d Delimiter) at(text string, i int) bool {
	switch c := text[i]; d {
	case Spaces:
		return c == ' ' || c == '\t'
	case WideSpaces:
		return c == '\t' || c == ' ' && i+1 < len(text) && text[i+1] == ' '
	default:
		return c == byte(d)
	}
}

var errOpenQuote = errors.New("a quotation mark is never closed")

func endsLine(text string, i int) bool { return i >= len(text) || text[i] == '\n' || text[i] == '\r' }

func (d Delimiter) skipPadding(text string, i int) int {
	for i < len(text) && (text[i] == ' ' || text[i] == '\t' && d != '\t') {
		i++
	}
	return i
}

// Split appends the cells of the first record of text, and returns what follows its line end.
// Unlike encoding/csv it keeps empty lines, splits at runs of spaces, and does not allocate for each row.
func (d Delimiter) Split(cells []string, text string) (_ []string, rest string, err error) {
	start := len(cells)
	i := d.skipPadding(text, 0)
	comment := strings.HasPrefix(text[i:], "# ")
	for more := !endsLine(text, i); more && len(cells)-start <= MaxColumns; {
		var field string
		if field, i, err = d.field(text, i, !comment); err != nil {
			return cells[:start], "", err
		}
		cells = append(cells, strings.TrimFunc(field, isPadding))
		if more = !endsLine(text, i); more {
			i = d.skipPadding(text, i+1)
			more = d != Spaces && d != WideSpaces || !endsLine(text, i)
		}
	}
	return cells, afterLineEnd(text[i:]), nil
}

func isPadding(r rune) bool { return unicode.IsSpace(r) || r == '\u200b' || r == '\ufeff' }

// field reads the cell at text[i], up to the next delimiter or line end.
func (d Delimiter) field(text string, i int, mayQuote bool) (field string, next int, err error) {
	end := i
	if mayQuote && i < len(text) && text[i] == '"' {
		closing := closingQuote(text, i+1)
		if closing < 0 {
			return "", 0, errOpenQuote
		}
		field, end = text[i+1:closing], closing+1
		if after := d.skipPadding(text, end); endsLine(text, after) || d.at(text, end) || d.at(text, after) {
			if d != Spaces && d != WideSpaces {
				end = after
			}
			return strings.ReplaceAll(field, `""`, `"`), end, nil
		}
		if strings.ContainsAny(field, "\r\n") {
			return "", 0, errOpenQuote
		}
	}
	for !endsLine(text, end) && !d.at(text, end) {
		end++
	}
	return text[i:end], end, nil
}

func closingQuote(text string, from int) int {
	for limit := min(len(text), from+MaxLine); from < limit; {
		i := strings.IndexByte(text[from:limit], '"')
		if i < 0 {
			break
		}
		if from += i + 1; from == len(text) || text[from] != '"' {
			return from - 1
		}
		from++
	}
	return -1
}

// afterLineEnd drops one line end. Python's csv module on Windows writes \r\r\n.
func afterLineEnd(text string) string {
	for _, end := range [...]string{"\n", "\r\n", "\r\r\n", "\r"} {
		if rest, ok := strings.CutPrefix(text, end); ok {
			return rest
		}
	}
	return text
}

func cutLine(text string) (line, rest string) {
	if end := strings.IndexAny(text, "\r\n"); end >= 0 {
		return text[:end], afterLineEnd(text[end:])
	}
	return text, ""
}

func parseText(ctx context.Context, content []byte, options Options) (*Grid, error) {
	d, err := DelimiterNamed(options.Delimiter)
	if err != nil {
		return nil, err
	}
	text, notes, err := decode(content, options.Encoding)
	if err != nil {
		return nil, err
	}
	rows := max(strings.Count(text, "\n"), strings.Count(text, "\r")/2) + 1
	if rows > MaxRows+sampleLines {
		return nil, errTooManyRows
	}
	line := 1
	for ; line <= options.Skip && text != ""; line++ {
		_, text = cutLine(text)
	}
	if first, rest := cutLine(text); len(first) == 5 && strings.EqualFold(first[:4], "sep=") { // Excel's hint
		if text, line = rest, line+1; d == 0 {
			d = Delimiter(first[4])
		}
	}
	if d == 0 {
		if d, err = detect(text); err != nil {
			return nil, err
		}
	}
	size := rows + strings.Count(text, string(rune(d)))
	if d == Spaces {
		size = rows // runs of spaces say little about the count
	} else if size > 2*MaxCells {
		return nil, errTooManyCells
	}
	g := &Grid{Delimiter: d, Notes: notes, cells: make([]string, 0, min(size, MaxCells)), ends: make([]int32, 0, rows), lines: make([]int32, 0, rows)}
	return g, g.splitAll(ctx, text, line)
}

var errTooManyRows = fmt.Errorf("the file has more than the limit of %d rows", MaxRows)

func (g *Grid) splitAll(ctx context.Context, text string, line int) error {
	for text != "" {
		if g.Len()%4096 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		cells, rest, err := g.Delimiter.Split(g.cells, text)
		if err != nil {
			return fmt.Errorf("row %d: %w", line, err)
		}
		record := text[:len(text)-len(rest)]
		if len(record) > MaxLine {
			return fmt.Errorf("row %d is longer than the limit of %d MB", line, MaxLine>>20)
		}
		g.cells, text = cells, rest
		if err := g.endRow(line); err != nil {
			return err
		}
		if g.Len() > MaxRows+sampleLines {
			return errTooManyRows
		}
		line += max(1, strings.Count(record, "\n"))
	}
	return nil
}
