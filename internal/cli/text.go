package cli

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/width"
)

// page builds text for a terminal.
type page struct{ bytes.Buffer }

const pageWidth = 100

// A fact is a heading and the lines beside it.
type fact struct {
	name  string
	lines []string
}

func factOf(name string, lines ...string) fact { return fact{name, lines} }

// facts leaves out those without lines.
func (p *page) facts(facts ...fact) {
	const margin = 16
	for _, f := range facts {
		name := f.name
		for _, line := range f.lines {
			for _, part := range wrap(printable(line), pageWidth-margin) {
				p.line(pad(name, margin) + part)
				name = ""
			}
		}
	}
}

func (p *page) line(text string) { p.WriteString(strings.TrimRight(text, " ") + "\n") }

func (p *page) warnings(warnings []string) {
	for _, warning := range warnings {
		p.line("")
		p.line(strings.Join(wrap("Warning: "+printable(warning), pageWidth), "\n  "))
	}
}

// table aligns rows under a header. A column's letter in layout is t for text, or n for numbers, whose points line up.
func (p *page) table(layout string, rows [][]string) {
	lines := make([]string, len(rows))
	for j, kind := range layout {
		cells := make([]string, len(rows))
		for i, row := range rows {
			cells[i] = printable(row[j])
		}
		if kind == 'n' {
			alignPoints(cells[1:])
		}
		widest := 0
		for _, cell := range cells {
			widest = max(widest, widthOf(cell))
		}
		for i, cell := range cells {
			if kind == 'n' {
				cell = strings.Repeat(" ", widest-widthOf(cell)) + cell
			}
			lines[i] += pad(cell, widest+3)
		}
	}
	for _, line := range lines {
		p.line(line)
	}
}

func alignPoints(cells []string) {
	decimals := func(cell string) int {
		if point := strings.IndexAny(cell, ".e"); point >= 0 {
			return len(cell) - point
		}
		return 0
	}
	most := 0
	for _, cell := range cells {
		most = max(most, decimals(cell))
	}
	for i, cell := range cells {
		cells[i] += strings.Repeat(" ", most-decimals(cell))
	}
}

// widthOf counts the columns that text takes on a terminal.
func widthOf(text string) (columns int) {
	for _, r := range text {
		switch kind := width.LookupRune(r).Kind(); {
		case kind == width.EastAsianWide || kind == width.EastAsianFullwidth:
			columns += 2
		case !unicode.Is(unicode.Mn, r):
			columns++
		}
	}
	return columns
}

func pad(text string, columns int) string {
	return text + strings.Repeat(" ", max(0, columns-widthOf(text)))
}

// printable keeps a name from a file from breaking a line, or from being taken as a terminal's command.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text)
}

func wrap(text string, columns int) []string {
	words := strings.Split(text, " ")
	lines := []string{words[0]}
	for _, word := range words[1:] {
		if last := &lines[len(lines)-1]; widthOf(*last)+1+widthOf(word) <= columns {
			*last += " " + word
		} else {
			lines = append(lines, word)
		}
	}
	return lines
}

// distinct joins lists of warnings, and drops those that repeat, even if one is written as a sentence and one is not.
// It never returns nil, which JSON would write as null.
func distinct(lists ...[]string) []string {
	all := []string{}
	for _, warning := range slices.Concat(lists...) {
		same := func(other string) bool {
			return strings.EqualFold(strings.TrimSuffix(other, "."), strings.TrimSuffix(warning, "."))
		}
		if !slices.ContainsFunc(all, same) {
			all = append(all, warning)
		}
	}
	return all
}

// plural writes "1 row" or "12,000 rows".
func plural[N int | int64](n N, noun string) string {
	text := strconv.FormatInt(int64(n), 10)
	for i := len(text) - 3; i > 0; i -= 3 {
		text = text[:i] + "," + text[i:]
	}
	if n != 1 {
		noun += "s"
	}
	return text + " " + noun
}

// some lists the first few names.
func some(names []string) string {
	const most = 10
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:most-2], ", "), len(names)-most+2)
	}
	return strings.Join(names, ", ")
}

// shellWord quotes a path for a command that the user is told to type.
func shellWord(path string) string {
	if strings.ContainsAny(path, " \t'\"$&;|<>()*?#!`") {
		return "'" + strings.ReplaceAll(path, "'", `'\''`) + "'"
	}
	return path
}
