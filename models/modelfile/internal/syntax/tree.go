package syntax

// Limits on a file, far above real use, that keep the cost of refusing a hostile one small.
const (
	MaxBytes   = 1 << 20
	MaxNesting = 200
	MaxTokens  = 50_000 // in one statement
)

// Kind tells the forms of an expression apart.
type Kind uint8

// The forms of an expression.
const (
	Number   Kind = iota // Value
	Name                 // Text
	Index                // Text[Args[0]]
	Call                 // Text(Args...)
	Negation             // -Args[0]
	Binary               // Args[0] Text Args[1]
)

// Expr is an expression. Its position is that of its name or operator.
type Expr struct {
	Pos
	Kind  Kind
	Text  string
	Value float64
	Args  []*Expr
}

// Law is a distribution as written, perhaps truncated.
type Law struct {
	Call         *Expr
	Lower, Upper *Expr  // nil unless truncated
	Text         string // as in the source
}

// Statement is one line. It has a Law if written with ~, a Value if written with =, and neither if it names a column.
type Statement struct {
	Pos            // of the name
	Keyword string // data, const, param or let; empty for a state or an observation
	Name    string
	Length  *Expr // of a vector parameter
	Law     *Law
	Value   *Expr
}

// Block is initial, transition or observe.
type Block struct {
	Pos
	Name       string
	Statements []Statement
}

// File is a model file. An absent block is nil.
type File struct {
	End                          Pos
	Declarations                 []Statement
	Initial, Transition, Observe *Block
}
