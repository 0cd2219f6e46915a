// Package syntax turns the text of a model file into a tree, and words errors about places in that text.
package syntax

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Source is a text with the name that errors give it.
type Source struct {
	Name, Text string
}

// Pos is a place in a source.
type Pos struct {
	Source *Source
	Offset int // in bytes
}

// Error is a mistake at a place in a model file.
type Error struct {
	File         string
	Line, Column int    // from 1; Column counts characters
	Message      string // what is wrong, and how to mend it
	Excerpt      string // the line, and under it a caret at the column
}

func (e *Error) Error() string {
	return fmt.Sprintf("%s:%d:%d: %s\n%s", e.File, e.Line, e.Column, e.Message, e.Excerpt)
}

// Line returns the line of p, from 1.
func (p Pos) Line() int {
	return 1 + strings.Count(p.Source.Text[:p.Offset], "\n")
}

// Errorf returns an error at p.
func (p Pos) Errorf(format string, args ...any) *Error {
	text := p.Source.Text
	start := strings.LastIndexByte(text[:p.Offset], '\n') + 1
	line, _, _ := strings.Cut(text[start:], "\n")
	column := utf8.RuneCountInString(text[start:p.Offset])
	return &Error{
		File: p.Source.Name, Line: p.Line(), Column: column + 1,
		Message: fmt.Sprintf(format, args...), Excerpt: excerpt([]rune(line), column),
	}
}

// excerpt shows the part of a line around a column, with nothing in it that could drive a terminal.
func excerpt(line []rune, column int) string {
	const reach = 100
	from, to := max(0, column-reach), min(len(line), column+reach)
	shown := strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return ' '
	}, string(line[from:to]))
	return "    " + strings.TrimRight(shown, " ") + "\n    " + strings.Repeat(" ", column-from) + "^"
}

// Bail abandons a recursive descent with an error, which Catch returns.
func (p Pos) Bail(format string, args ...any) {
	panic(p.Errorf(format, args...))
}

// Catch is deferred to store the error of a Bail in err.
func Catch(err *error) {
	switch caught := recover().(type) {
	case nil:
	case *Error:
		*err = caught
	default:
		panic(caught)
	}
}
