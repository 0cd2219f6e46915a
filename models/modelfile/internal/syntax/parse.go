package syntax

import (
	"fmt"
	"strings"
)

type parser struct {
	lexer
	token   token   // the next one to be taken
	lastEnd int     // where the last one taken ends
	open    []token // brackets not yet closed; inside them a statement runs on over lines
	depth   int
	taken   int // tokens of this statement
}

// Parse reads a model file.
func Parse(name string, text []byte) (file *File, err error) {
	if len(text) > MaxBytes {
		return nil, fmt.Errorf("%s: a model file may hold at most %d bytes; is this the data file?", name, MaxBytes)
	}
	defer Catch(&err)
	p := newParser(name, string(text))
	parsed := &File{}
	for p.skipLines(); p.token.kind != endOfFile; p.skipLines() {
		p.topLevel(parsed)
	}
	parsed.End = Pos{p.source, len(strings.TrimRight(p.source.Text, " \t\n"))}
	return parsed, nil
}

// ParseLaw reads a distribution on its own, such as "normal(0, 1) in (0, inf)".
func ParseLaw(name, text string) (law *Law, err error) {
	if len(text) > MaxBytes {
		return nil, fmt.Errorf("%s: a distribution may hold at most %d bytes", name, MaxBytes)
	}
	defer Catch(&err)
	p := newParser(name, text)
	parsed := p.law()
	if p.token.kind != endOfFile {
		p.token.Bail("expected nothing after the distribution, but found %v", p.token)
	}
	return parsed, nil
}

func newParser(name, text string) *parser {
	text = strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(strings.TrimPrefix(text, "\ufeff"))
	p := &parser{lexer: lexer{source: &Source{name, text}}}
	p.take()
	return p
}

func (p *parser) take() token {
	taken := p.token
	p.lastEnd = taken.end
	p.token = p.next()
	for len(p.open) > 0 && p.token.text == "\n" {
		p.token = p.next()
	}
	if p.taken++; p.taken > MaxTokens {
		p.token.Bail("a statement may hold at most %d names, numbers and signs: split it with let", MaxTokens)
	}
	return taken
}

func (p *parser) accept(text string) bool {
	found := p.token.is(text)
	if found {
		p.take()
	}
	return found
}

func (p *parser) skipLines() {
	for p.taken = 0; p.token.kind == endOfLine; p.taken = 0 {
		p.take()
	}
}

func (p *parser) name(what string) token {
	if p.token.kind != word {
		p.token.Bail("expected %s, but found %v", what, p.token)
	}
	return p.take()
}

func (p *parser) topLevel(file *File) {
	keyword := p.name("data, const, param, let, initial, transition or observe")
	switch keyword.text {
	case "data":
		for more := true; more; more = p.accept(",") {
			column := p.name("the name of a column")
			file.Declarations = append(file.Declarations, Statement{Pos: column.Pos, Keyword: "data", Name: column.text})
		}
		if p.token.kind == word || p.token.is("[") {
			p.token.Bail("list only the columns' names, with commas between them: data y, price")
		}
	case "const", "let":
		file.Declarations = append(file.Declarations, p.definition(keyword.text))
	case "param":
		file.Declarations = append(file.Declarations, p.parameter())
	case "initial":
		p.block(keyword, &file.Initial)
	case "transition":
		p.block(keyword, &file.Transition)
	case "observe":
		p.block(keyword, &file.Observe)
	default:
		p.unknownStatement(keyword)
	}
	p.endStatement()
}

func (p *parser) unknownStatement(first token) {
	switch {
	case p.token.is("~"):
		first.Bail("write param %s ~ ... for a parameter; a state belongs in initial { } and transition { }, and an observed column in observe { }", first.text)
	case p.token.is("="):
		first.Bail("write const %s = ... for a constant, or let %[1]s = ... for a value that depends on parameters", first.text)
	}
	keywords := []string{"data", "const", "param", "let", "initial", "transition", "observe"}
	advice := Suggest(first.text, keywords, "a statement begins with one of "+List(keywords))
	first.Bail("unknown statement %s: %s", first.text, advice)
}

func (p *parser) endStatement() {
	switch next := p.token; {
	case next.kind == endOfLine || next.kind == endOfFile || next.is("}"):
	case next.is(")") || next.is("]"):
		next.Bail("this %s closes nothing: remove it, or add the bracket that opens it", next.text)
	default:
		next.Bail("expected the end of the line, but found %v: write one statement a line, and * in every product", next)
	}
}

func (p *parser) definition(keyword string) Statement {
	name := p.name("a name after " + keyword)
	if !p.accept("=") {
		p.token.Bail("write %s %s = value; to give it a distribution, make it a param or a state", keyword, name.text)
	}
	return Statement{Pos: name.Pos, Keyword: keyword, Name: name.text, Value: p.expression()}
}

func (p *parser) parameter() Statement {
	name := p.name("a name after param")
	s := Statement{Pos: name.Pos, Keyword: "param", Name: name.text}
	if p.token.is("[") {
		s.Length = p.subscript()
	}
	if !p.accept("~") {
		p.token.Bail("each parameter needs its own line and a prior, as in param %s ~ normal(0, 1); for a fixed value write const %[1]s = 1", name.text)
	}
	s.Law = p.law()
	return s
}

func (p *parser) block(keyword token, slot **Block) {
	if *slot != nil {
		keyword.Bail("there is already one %s block, on line %d: move these statements into it", keyword.text, (*slot).Line())
	}
	block := &Block{Pos: keyword.Pos, Name: keyword.text}
	if p.skipLines(); !p.accept("{") {
		keyword.Bail("put the statements of %s in braces: %[1]s { ... }", keyword.text)
	}
	for p.skipLines(); !p.accept("}"); p.skipLines() {
		if p.token.kind == endOfFile {
			block.unclosed()
		}
		block.Statements = append(block.Statements, p.blockStatement(block))
		p.endStatement()
	}
	*slot = block
}

func (b *Block) unclosed() {
	b.Bail("the %s block is never closed: add } after its last statement", b.Name)
}

func (p *parser) blockStatement(block *Block) Statement {
	name := p.name("a statement such as x ~ normal(0, 1)")
	s := Statement{Pos: name.Pos, Name: name.text}
	switch {
	case p.accept("~"):
		s.Law = p.law()
	case p.accept("="):
		s.Value = p.expression()
	case name.text == "let":
		return p.definition("let")
	case name.text == "data" || name.text == "const" || name.text == "param":
		name.Bail("%s belongs at the top level: move this line out of the %s block", name.text, block.Name)
	case name.text == "initial" || name.text == "transition" || name.text == "observe":
		block.unclosed()
	case name.text == "for" || name.text == "if":
		name.Bail("there is no %s statement: a block already runs once for each row, and a choice is written x = if(condition, a, b)", name.text)
	case p.token.is("["):
		p.token.Bail("write %s without an index: a block describes one row, and states and columns are not vectors", name.text)
	default:
		p.token.Bail("expected ~ (to draw) or = (to compute) after %s, but found %v", name.text, p.token)
	}
	return s
}

func (p *parser) law() *Law {
	name := p.name("a distribution such as normal(0, 1); to compute a value, write = in place of ~")
	if !p.token.is("(") {
		name.Bail("expected a distribution with its arguments, such as normal(0, 1); to compute a value, write = in place of ~")
	}
	law := &Law{Call: &Expr{Pos: name.Pos, Kind: Call, Text: name.text, Args: p.arguments()}}
	if p.token.kind == word && p.token.text == "in" {
		in := p.take()
		var bounds []*Expr
		if p.token.is("(") {
			bounds = p.arguments()
		}
		if len(bounds) != 2 {
			in.Bail("write a truncation with two bounds in round brackets: in (0, inf)")
		}
		law.Lower, law.Upper = bounds[0], bounds[1]
	}
	if p.token.kind == symbol && strings.Contains("+-*/^", p.token.text) {
		p.token.Bail("a distribution cannot be part of a sum or product: move the arithmetic into its arguments, as in normal(a + b, sd)")
	}
	law.Text = p.source.Text[name.Offset:p.lastEnd]
	return law
}
