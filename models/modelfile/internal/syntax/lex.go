package syntax

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

type tokenKind uint8

const (
	endOfFile tokenKind = iota
	endOfLine
	word
	number
	symbol
)

type token struct {
	Pos
	kind tokenKind
	text string
	end  int
}

func (t token) String() string {
	switch t.kind {
	case endOfFile:
		return "the end of the file"
	case endOfLine:
		return "the end of the line"
	}
	return `"` + t.text + `"`
}

func (t token) is(text string) bool { return t.kind == symbol && t.text == text }

// symbols has the longer spelling first where one begins another.
var symbols = []string{"<=", ">=", "==", "!=", "+", "-", "*", "/", "^", "<", ">", "=", "~", ",", "(", ")", "[", "]", "{", "}"}

// habits are spellings from other languages, with what to write here.
var habits = []struct{ spelling, advice string }{
	{"**", "write a power with ^"},
	{"//", "start a comment with #"},
	{"/*", "start a comment with #"},
	{"%", "there is no remainder operator; put a seasonal index in a data column, and start a comment with #"},
	{"&", `for "and", multiply the comparisons: (a > 0) * (b > 0)`},
	{"|", `for "or", write max(a > 0, b > 0); for an absolute value, abs(a)`},
	{"?", "write a choice as if(condition, a, b)"},
	{":", "write = to compute a value, and ~ to draw one"},
	{`"`, "put a column name that has spaces in backquotes: `my column`"},
	{"'", "put a column name that has spaces in backquotes: `my column`"},
	{"−", "write a minus with the ASCII -"},
	{"–", "write a minus with the ASCII -"},
	{"∼", "write the ASCII ~"},
	{"×", "write a product with *"},
	{"·", "write a product with *"},
}

type lexer struct {
	source *Source
	offset int
}

func (l *lexer) next() token {
	l.skipBlanks()
	at, rest := Pos{l.source, l.offset}, l.source.Text[l.offset:]
	kind, size := classify(at, rest)
	l.offset += size
	text := rest[:size]
	if kind == word {
		text = strings.Trim(text, "`")
	}
	return token{at, kind, text, l.offset}
}

func (l *lexer) skipBlanks() {
	rest := strings.TrimLeftFunc(l.source.Text[l.offset:], func(r rune) bool { return r != '\n' && unicode.IsSpace(r) })
	if strings.HasPrefix(rest, "#") {
		rest = rest[span(rest, func(r rune) bool { return r != '\n' }):]
	}
	l.offset = len(l.source.Text) - len(rest)
}

// classify returns the kind and length of the token that begins rest.
func classify(at Pos, rest string) (tokenKind, int) {
	first, _ := utf8.DecodeRuneInString(rest)
	switch {
	case rest == "":
		return endOfFile, 0
	case first == '\n' || first == ';':
		return endOfLine, 1
	case first == '`':
		size := span(rest[1:], func(r rune) bool { return r != '`' && unicode.IsPrint(r) })
		if size == 0 || !strings.HasPrefix(rest[1+size:], "`") {
			at.Bail("a name in backquotes must end on the same line with another `")
		}
		return word, size + 2
	case first == '_' || unicode.IsLetter(first):
		return word, span(rest, func(r rune) bool { return r == '_' || r == '.' || unicode.IsLetter(r) || unicode.IsDigit(r) })
	case isDigit(first) || first == '.' && span(rest[1:], isDigit) > 0:
		return number, numberLength(rest)
	}
	for _, habit := range habits {
		if strings.HasPrefix(rest, habit.spelling) {
			at.Bail("%s is not part of the language: %s", habit.spelling, habit.advice)
		}
	}
	for _, s := range symbols {
		if strings.HasPrefix(rest, s) {
			return symbol, len(s)
		}
	}
	if first == utf8.RuneError || first == 0 {
		at.Bail("this is not UTF-8 text: save the model file as plain text in UTF-8")
	}
	at.Bail("unexpected character %q: remove it, or start a comment with #", first)
	return endOfFile, 0
}

func numberLength(text string) int {
	size := span(text, func(r rune) bool { return isDigit(r) || r == '.' })
	if size == len(text) || text[size] != 'e' && text[size] != 'E' {
		return size
	}
	exponent := size + 1
	if exponent < len(text) && (text[exponent] == '+' || text[exponent] == '-') {
		exponent++
	}
	if digits := span(text[exponent:], isDigit); digits > 0 {
		return exponent + digits
	}
	return size
}

func isDigit(r rune) bool { return '0' <= r && r <= '9' }

// span returns the length in bytes of the prefix whose characters all pass.
func span(text string, pass func(rune) bool) int {
	return len(text) - len(strings.TrimLeftFunc(text, pass))
}
