package syntax

import (
	"slices"
	"strconv"
)

var comparisons = []string{"<", "<=", ">", ">=", "==", "!="}

// expression reads, from the loosest binding to the tightest: a comparison, sums, products, signs and powers.
func (p *parser) expression() *Expr {
	left := p.sum()
	if p.at(comparisons...) {
		left = p.binary(left, p.sum)
	}
	if p.at(comparisons...) {
		p.token.Bail("comparisons cannot be chained: write (a < b) * (b < c)")
	}
	return left
}

func (p *parser) at(operators ...string) bool {
	return p.token.kind == symbol && slices.Contains(operators, p.token.text)
}

func (p *parser) binary(left *Expr, operand func() *Expr) *Expr {
	operator := p.take()
	return &Expr{Pos: operator.Pos, Kind: Binary, Text: operator.text, Args: []*Expr{left, operand()}}
}

func (p *parser) sum() *Expr {
	left := p.product()
	for p.at("+", "-") {
		left = p.binary(left, p.product)
	}
	return left
}

func (p *parser) product() *Expr {
	left := p.signed()
	for p.at("*", "/") {
		left = p.binary(left, p.signed)
	}
	return left
}

// signed lies on every recursive path through the grammar, so it is where nesting is counted.
func (p *parser) signed() *Expr {
	if p.depth++; p.depth > MaxNesting {
		p.token.Bail("an expression may be nested at most %d deep: name its parts with let", MaxNesting)
	}
	defer func() { p.depth-- }()
	switch sign := p.token; {
	case p.accept("-"):
		return &Expr{Pos: sign.Pos, Kind: Negation, Args: []*Expr{p.signed()}}
	case p.accept("+"):
		return p.signed()
	}
	base := p.operand()
	if p.at("^") {
		return p.binary(base, p.signed)
	}
	return base
}

func (p *parser) operand() *Expr {
	switch first := p.token; {
	case first.kind == number:
		value, err := strconv.ParseFloat(p.take().text, 64)
		if err != nil {
			first.Bail("%s is not a number: write it like 12, 0.5 or 1e-3, at most 1.7e308 in size", first.text)
		}
		return &Expr{Pos: first.Pos, Kind: Number, Value: value}
	case first.kind == word:
		e := &Expr{Pos: first.Pos, Kind: Name, Text: p.take().text}
		if p.at("(") {
			e.Kind, e.Args = Call, p.arguments()
		} else if p.at("[") {
			e.Kind, e.Args = Index, []*Expr{p.subscript()}
		}
		return e
	case first.is("("):
		p.openBracket()
		inner := p.expression()
		p.closeBracket(")")
		return inner
	case first.kind == endOfLine:
		first.Bail("the line ends in the middle of an expression: finish it, or put it in brackets to run on over lines")
	}
	p.token.Bail("expected a number, a name or (, but found %v", p.token)
	return nil
}

func (p *parser) arguments() []*Expr {
	p.openBracket()
	var args []*Expr
	for more := !p.at(")"); more; more = p.accept(",") {
		args = append(args, p.expression())
	}
	p.closeBracket(")")
	return args
}

func (p *parser) subscript() *Expr {
	p.openBracket()
	index := p.expression()
	if p.at(",") {
		p.token.Bail("a vector takes one index: store a matrix row by row, as z[(i - 1) * columns + j]")
	}
	p.closeBracket("]")
	return index
}

func (p *parser) openBracket() {
	p.open = append(p.open, p.token)
	p.take()
}

func (p *parser) closeBracket(closer string) {
	opener, found := p.open[len(p.open)-1], p.token
	p.open = p.open[:len(p.open)-1]
	switch {
	case p.accept(closer):
	case found.kind == endOfFile || found.is("}") || found.Line() != opener.Line():
		opener.Bail("this %s is never closed: add %s", opener.text, closer)
	case found.is("="):
		found.Bail("write == to compare; arguments are given in order, without names")
	default:
		found.Bail("expected %s but found %v: put commas between arguments, and * in every product", closer, found)
	}
}
