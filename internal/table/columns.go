package table

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/tempera-smc/tempera/internal/table/cell"
	"github.com/tempera-smc/tempera/internal/table/grid"
)

// nameColumns builds the columns, once sure that every row lines up with them.
func (t *Table) nameColumns(s *shape, header int) error {
	var names []string
	if t.headed = header >= 0; t.headed {
		if names = t.grid.Row(header); isAside(names) && strings.HasPrefix(names[0], "#") {
			names = t.uncomment(names)
		}
		if !s.padded && len(names) == len(s.kinds)-1 && t.hasRowNames(s, names) {
			names = append([]string{""}, names...)
			t.notes = append(t.notes, "the header is one name short, so the first column was taken as row names")
		}
	} else {
		t.notes = append(t.notes, "there is no header, so the columns are called column1, column2, ... (pass --header yes if the first row holds names)")
	}
	width, err := t.checkWidths(s, names)
	if err != nil {
		return err
	}
	for place := range width {
		c := newColumn(cellAt(names, place), place, len(t.columns))
		c.kind = t.survey(c)
		c.index = t.headed && c.unnamed && len(t.columns) == 0 && place < width-1
		if !c.unnamed || c.kind != empty {
			t.columns = append(t.columns, c)
		}
	}
	return nil
}

func newColumn(name string, place, before int) column {
	// Names are shown on terminals, so they lose their control characters.
	name = strings.Join(strings.FieldsFunc(norm.NFC.String(name), func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) }), " ")
	if len(name) > 1 && name[0] == '\'' && startsFormula(name[1:]) {
		name = name[1:] // as Writer guards it
	}
	if name == "" || name == "Unnamed: 0" {
		return column{name: fmt.Sprintf("column%d", before+1), place: place, unnamed: true}
	}
	return column{name: name, place: place}
}

// hasRowNames tells R's header, which does not name the row names, from one that has lost a name or rows split at decimal commas.
func (t *Table) hasRowNames(s *shape, names []string) bool {
	if isTimeName(names[0]) && s.kinds[0] != words && s.kinds[1] != dates && !t.counts(column{place: 0}) {
		return false
	}
	seen := map[string]bool{}
	splitNumbers := t.grid.Delimiter == ',' && t.Delimiter == ""
	for _, i := range t.rows[:min(len(t.rows), 1000)] {
		row := t.grid.Row(int(i))
		if len(row) < 2 {
			continue
		}
		if seen[row[0]] || cell.IsNumber(row[0]) && strings.Contains(row[0], ".") {
			return false
		}
		seen[row[0]] = true
		last := row[len(row)-1]
		splitNumbers = splitNumbers && len(names) > 1 && strings.Trim(last, "0123456789") == "" && !strings.Contains(row[len(row)-2], ".") && cell.IsNumber(row[len(row)-2])
	}
	return !splitNumbers
}

// counts reports whether a column starts 1, 2, 3.
func (t *Table) counts(c column) bool {
	for i, row := range t.rows[:min(len(t.rows), 3)] {
		if t.text(row, c) != strconv.Itoa(i+1) {
			return false
		}
	}
	return true
}

// checkWidths refuses a row with too many or too few cells, since its values could be in the wrong columns.
func (t *Table) checkWidths(s *shape, names []string) (width int, err error) {
	least := filled(names)
	if width = len(names); !t.headed {
		least, width = len(s.kinds), len(s.kinds)
		if first := t.grid.Row(int(t.rows[0])); len(first) > width {
			width = len(first)
		}
	}
	for _, i := range t.rows {
		row := t.grid.Row(int(i))
		switch {
		case s.padded:
			width = max(width, filled(row))
		case filled(row) > width, filled(row) > 0 && len(row) < least:
			return 0, widthError(t.grid.Line(int(i)), len(row), max(least, 1), t.grid.Delimiter)
		}
	}
	return width, nil
}

func widthError(line, got, want int, d grid.Delimiter) error {
	advice := "write NA for a missing value, and pass --skip or --delimiter if the table was not found rightly"
	if got > want {
		advice = "put quotation marks around cells that hold the delimiter, and pass --skip or --delimiter if the table was not found rightly"
	}
	if d == ',' && got+want == 3 {
		advice = "if this is one column with commas inside its numbers, pass --delimiter none"
	}
	return fmt.Errorf("row %d has %s where the table has %s; %s", line, count(got, "cell"), count(want, "column"), advice)
}

// survey finds a column's kind from its first cells that are not missing.
func (t *Table) survey(c column) kind {
	var counts tally
	for _, row := range t.rows {
		if counts[t.kindOf(t.text(row, c))]++; counts[words]+counts[numeric]+counts[dates] == 500 {
			break
		}
	}
	return counts.kind()
}

// simplify reduces a name to its letters and digits, so that gdp_growth finds "GDP growth".
func simplify(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, norm.NFKC.String(name))
}

// matches returns the columns that a name fits best: exactly, in any letter case, or without its punctuation.
func matches(columns []column, name string) []column {
	name = strings.TrimSpace(name)
	simple := simplify(name)
	for _, same := range []func(column) bool{
		func(c column) bool { return c.name == name },
		func(c column) bool { return strings.EqualFold(c.name, name) },
		func(c column) bool { return simple != "" && simplify(c.name) == simple },
	} {
		var found []column
		for _, c := range columns {
			if same(c) {
				found = append(found, c)
			}
		}
		if found != nil {
			return found
		}
	}
	return nil
}

// find returns the column with a name, or with a number from 1.
func find(columns []column, name string) (column, error) {
	found := matches(columns, name)
	if len(found) > 1 {
		return column{}, fmt.Errorf("%d columns are called %s; rename one, or give its number from 1", len(found), quote(name))
	}
	if len(found) == 1 {
		return found[0], nil
	}
	if n, err := strconv.Atoi(name); err == nil && n >= 1 && n <= len(columns) {
		return columns[n-1], nil
	}
	return column{}, fmt.Errorf("there is no column %s; the columns are %s", quote(name), list(namesOf(columns)))
}

func findAll(columns []column, names []string) ([]column, error) {
	var found []column
	for _, name := range names {
		c, err := find(columns, name)
		if err != nil {
			return nil, err
		}
		if slices.Contains(found, c) {
			return nil, fmt.Errorf("the column %s is named twice", quote(c.name))
		}
		found = append(found, c)
	}
	return found, nil
}

// except returns the columns that are in none of the lists.
func except(columns []column, lists ...[]column) []column {
	taken := map[int]bool{}
	for _, c := range slices.Concat(lists...) {
		taken[c.place] = true
	}
	return slices.DeleteFunc(slices.Clone(columns), func(c column) bool { return taken[c.place] })
}

func usable(columns []column) []column {
	return slices.DeleteFunc(slices.Clone(columns), func(c column) bool { return c.kind != numeric || c.index })
}

// defaultY returns the column named y, else the only numeric one among those that are free.
func defaultY(all, free []column) (column, error) {
	if len(matches(free, "y")) > 0 {
		return find(free, "y")
	}
	candidates := usable(free)
	if len(candidates) == 0 {
		// A lone column of text is meant to be numbers: reading it gives the error that names the cell.
		candidates = slices.DeleteFunc(slices.Clone(free), func(c column) bool { return c.index || c.kind == dates })
		if len(candidates) != 1 {
			return column{}, fmt.Errorf("no column of numbers is left to observe; the columns are %s; choose with --y", list(namesOf(all)))
		}
	}
	if len(candidates) > 1 {
		return column{}, fmt.Errorf("there are several numeric columns: %s; choose with --y", list(namesOf(candidates)))
	}
	return candidates[0], nil
}
