package grid

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// sampleLines is how far into a file its form is looked for.
const sampleLines = 1000

// Candidates are the delimiters that are tried, in order: commas and spaces also occur inside numbers, so they come last.
var candidates = [...]Delimiter{'\t', ';', '|', ',', WideSpaces, Spaces}

// detect picks the delimiter under which the lines hold values.
func detect(text string) (Delimiter, error) {
	var lines []string
	for size := 0; text != "" && len(lines) < sampleLines && size < MaxLine; {
		var line string
		line, text = cutLine(text)
		if len(line) > MaxLine {
			break
		}
		if trimmed := strings.TrimSpace(line); trimmed != "" && !strings.HasPrefix(trimmed, "# ") {
			lines, size = append(lines, line), size+len(line)
		}
	}
	if len(lines) > 0 && strings.ContainsAny(strings.TrimSpace(lines[0])[:1], "{<") && !slices.ContainsFunc(lines, holdsValue) {
		return 0, errors.New("this looks like JSON, XML or a web page, not a table; save the data as CSV")
	}
	whole := None.count(lines)
	var counts [len(candidates)]int
	for i, d := range candidates {
		counts[i] = d.count(lines)
	}
	best := max(whole, slices.Max(counts[:]))
	for i, d := range candidates {
		// Aligned columns may come as close as one space; then only Spaces parts every row alike.
		if 2*counts[i] <= best || d == WideSpaces && !d.partsAlike(lines) {
			continue
		}
		if (d == ',' || d == Spaces) && 10*whole >= 9*best {
			return d.orOneColumn(lines)
		}
		return d, nil
	}
	if whole > 0 && counts[3] > 0 { // a few lines such as 1,5 among whole numbers
		return Delimiter(',').orOneColumn(lines)
	}
	if best == 0 && len(lines) > 0 {
		return OfLine(lines[len(lines)/2]), nil
	}
	return None, nil
}

func holdsValue(line string) bool {
	return None.count([]string{line}) > 0 || slices.ContainsFunc(candidates[:4], func(d Delimiter) bool { return d.count([]string{line}) > 0 })
}

// OfLine picks the delimiter of a header, or of a single row.
func OfLine(line string) Delimiter {
	for _, d := range candidates {
		if cells := d.cells(line); len(cells) > 1 && (d != WideSpaces && d != Spaces || !IsValue(strings.TrimSpace(line))) {
			if d == WideSpaces && slices.ContainsFunc(cells, isSeveralValues) {
				continue
			}
			return d
		}
	}
	return None
}

func (d Delimiter) cells(line string) []string {
	cells, _, err := d.Split(nil, line)
	if err != nil { // the quotation may go on in the next line
		cells, _, _ = d.Split(nil, strings.ReplaceAll(line, `"`, ""))
	}
	return cells
}

// count returns how many lines this delimiter splits into cells that include a value.
func (d Delimiter) count(lines []string) int {
	n := 0
	var cells []string
	for _, line := range lines {
		cells, _, _ = d.Split(cells[:0], line)
		switch {
		case len(cells) < 2 && d != None, !slices.ContainsFunc(cells, IsValue):
		case d == ',' && slices.ContainsFunc(cells, isSeveralValues): // 1871  1120,5
		case d == '\t' && !strings.Contains(strings.TrimSpace(line), "\t") && strings.ContainsAny(line, ",;"): // a stray tab at the end
		default:
			n++
		}
	}
	return n
}

func isSeveralValues(text string) bool {
	if !strings.Contains(text, " ") || IsValue(text) {
		return false
	}
	return !slices.ContainsFunc(strings.Fields(text), func(word string) bool { return !IsValue(word) })
}

func (d Delimiter) partsAlike(lines []string) bool {
	for _, line := range lines[len(lines)/2:] {
		if slices.ContainsFunc(d.cells(line), isSeveralValues) {
			return false
		}
	}
	first := slices.IndexFunc(lines, func(line string) bool { return d.count([]string{line}) > 0 })
	if first < 1 {
		return true
	}
	width := len(d.cells(lines[first]))
	return len(d.cells(lines[first-1])) == width || len(Spaces.cells(lines[first])) != width
}

// orOneColumn settles lines such as 1,5 or 1 120, which are one number or two, by the header above them.
func (d Delimiter) orOneColumn(lines []string) (Delimiter, error) {
	first := slices.IndexFunc(lines, func(line string) bool { return None.count([]string{line}) > 0 })
	if first < 0 {
		return d, nil
	}
	if cells := d.cells(lines[first]); len(cells) > 1 && !IsValue(cells[0]) {
		return None, nil // a date with spaces
	}
	if first == 0 || len(d.cells(lines[first-1])) > 1 {
		return d, nil
	}
	if !d.startsWithCounter(lines[first:]) {
		return None, nil
	}
	if d == Spaces {
		return d, nil // R's row names
	}
	return 0, fmt.Errorf("%q could be one number with a decimal comma, or two numbers; pass --delimiter none or --delimiter comma", lines[first])
}

func (d Delimiter) startsWithCounter(lines []string) bool {
	steps, previous := 0, 0
	for i, line := range lines {
		lead, _, found := strings.Cut(strings.TrimSpace(line), string(rune(d)))
		n, err := strconv.Atoi(lead)
		if i > 0 && found && err == nil && (n == previous+1 || n == previous-1) {
			steps += n - previous
		}
		previous = n
	}
	return len(lines) > 2 && 5*max(steps, -steps) >= 4*(len(lines)-1)
}
