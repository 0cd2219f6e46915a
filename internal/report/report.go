// Package report renders the results of a run as one HTML page that needs no network and runs no script.
package report

import (
	"bytes"
	_ "embed" // for the page's template and style
	"fmt"
	"html/template"
	"io"
	"slices"
	"strings"

	"github.com/tempera-smc/tempera/internal/digits"
)

var (
	//go:embed page.html
	pageTemplate string
	//go:embed page.css
	pageStyle string
)

type page struct {
	*Input
	Style     template.CSS
	Headlines []Fact
	Sections  []section
}

type section struct {
	ID, Title, Lead string
	Table           *table
	Figures         []figure
	Details         *table // folded away, after the figures
}

type table struct {
	Summary string // if set, the table is folded away under this text
	Head    []string
	Rows    [][]string
	Wordy   bool // the last column is text
}

// Write renders the page. The same input gives the same bytes.
func Write(w io.Writer, in Input) error {
	if in.Title == "" {
		in.Title = "Tempera report"
	}
	p := page{Input: &in, Style: template.CSS(pageStyle)}
	for _, e := range in.Evidence {
		p.Headlines = append(p.Headlines, Fact{e.Name, digits.WithError(e.Value, e.Error)})
	}
	posterior, pairs := posteriorSection(in.Parameters), pairsSection(in.Parameters)
	if len(pairs.Figures) == 1 { // two parameters and their pair fill one row
		posterior.Figures, pairs.Figures = append(posterior.Figures, pairs.Figures...), nil
	}
	p.Sections = slices.DeleteFunc([]section{
		posterior, pairs, seriesSection(&in), checksSection(in.Series),
		stagesSection(in.Stages), chainsSection(in.Parameters, in.Chains),
	}, func(s section) bool { return s.Table == nil && len(s.Figures) == 0 })

	layout, err := template.New("page").Funcs(template.FuncMap{"sentence": sentence}).Parse(pageTemplate)
	if err != nil {
		return fmt.Errorf("the report's template: %w", err)
	}
	var out bytes.Buffer
	if err := layout.Execute(&out, p); err != nil {
		return fmt.Errorf("rendering the report: %w", err)
	}
	_, err = w.Write(bytes.ToValidUTF8(out.Bytes(), []byte("\ufffd")))
	return err
}

// sentence adds a full stop. It leaves the first letter, which may belong to a name.
func sentence(text string) string {
	if text = strings.TrimSpace(text); text == "" || strings.ContainsAny(text[len(text)-1:], ".!?") {
		return text
	}
	return text + "."
}

// firstOf cuts a list to what a page can hold, and says so.
func firstOf[T any](items []T, most int, what string) ([]T, string) {
	if len(items) <= most {
		return items, ""
	}
	return items[:most], fmt.Sprintf(" The first %d of %d %s are drawn.", most, len(items), what)
}
