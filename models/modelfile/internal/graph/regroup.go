package graph

// Term is a coefficient times a node.
type Term struct {
	Coefficient, Of ID
}

// Regroup rewrites every sum that depends on the varying things as a chain of MulAdd: coefficient times varying
// term, down to one constant. Coefficients and constant do not vary, so they can be worked out once:
// mu + phi*(x - mu) + sigma*z becomes sigma*z + (phi*x + (mu - phi*mu)).
//
// That changes the rounding, which matters at an edge: rho*(n - s) must be exactly 0 where s is n, or a rate turns
// negative. So whatever feeds a comparison, an index, a distribution, a function with a bounded domain or one of
// the exact roots is left as it was written.
func (g *Graph) Regroup(varying Uses, exact []ID, roots ...ID) []ID {
	r := regrouper{g: g, varying: varying, users: g.Users(roots...), exact: map[ID]bool{}, done: map[ID]ID{}}
	edges := append([]ID(nil), exact...)
	for _, id := range g.Reach(nil, roots...) {
		edges = append(edges, g.nodes[id].sharpArgs()...)
	}
	for _, id := range g.Reach(nil, edges...) {
		r.exact[id] = true
	}
	return r.each(roots)
}

// Users counts how often each node is an argument or a root.
func (g *Graph) Users(roots ...ID) map[ID]int {
	users := map[ID]int{}
	for _, id := range roots {
		users[id]++
	}
	for _, id := range g.Reach(nil, roots...) {
		for _, arg := range g.nodes[id].Args {
			users[arg]++
		}
	}
	return users
}

// sharpArgs returns the arguments in which one rounding error can change the result outright.
func (n Node) sharpArgs() []ID {
	switch n.Op {
	case Draw, Density, Score, Gather, Pow, Atan2, Less, LessEqual, Equal, Log, Log1p, Sqrt, Sign, Positive, Missing:
		return n.Args
	case If:
		return n.Args[:1]
	case Div:
		return n.Args[1:]
	}
	return nil
}

type regrouper struct {
	g       *Graph
	varying Uses
	users   map[ID]int
	exact   map[ID]bool
	done    map[ID]ID
}

// sum is a constant plus terms.
type sum struct {
	constant ID
	terms    []Term
	place    map[ID]int
}

func (r *regrouper) each(ids []ID) []ID {
	regrouped := make([]ID, len(ids))
	for i, id := range ids {
		regrouped[i] = r.node(id)
	}
	return regrouped
}

func (r *regrouper) node(id ID) ID {
	g := r.g
	if !g.Uses(id, r.varying) || r.exact[id] {
		return id
	}
	if r.done[id] == None {
		s := sum{place: map[ID]int{}}
		r.expand(&s, g.Const(1), id)
		r.done[id] = s.chain(g)
	}
	return r.done[id]
}

// collect adds coefficient*id to s. It leaves a shared node whole, so that its work is done once.
func (r *regrouper) collect(s *sum, coefficient, id ID) {
	switch g := r.g; {
	case !g.Uses(id, r.varying):
		s.constant = g.Plus(s.constant, g.Times(coefficient, id))
	case r.isScaling(id) || r.users[id] == 1 && !r.exact[id]:
		r.expand(s, coefficient, id)
	default:
		s.add(g, coefficient, r.node(id))
	}
}

// isScaling reports whether id is a multiple of a leaf, which costs nothing to repeat.
func (r *regrouper) isScaling(id ID) bool {
	n := r.g.nodes[id]
	return n.Op == Mul && !r.g.Uses(n.Args[0], r.varying) && len(r.g.nodes[n.Args[1]].Args) == 0
}

func (r *regrouper) expand(s *sum, coefficient, id ID) {
	g, n := r.g, r.g.nodes[id]
	switch {
	case n.Op == Add:
		r.collect(s, coefficient, n.Args[0])
		r.collect(s, coefficient, n.Args[1])
	case n.Op == Sub:
		r.collect(s, coefficient, n.Args[0])
		r.collect(s, g.Scale(-1, coefficient), n.Args[1])
	case n.Op == Mul:
		r.product(s, coefficient, n.Args[0], n.Args[1])
	case n.Op == MulAdd:
		r.product(s, coefficient, n.Args[0], n.Args[1])
		r.collect(s, coefficient, n.Args[2])
	case n.Op == Div && !g.Uses(n.Args[1], r.varying):
		r.collect(s, g.Do(Div, coefficient, n.Args[1]), n.Args[0])
	default:
		n.Args = r.each(n.Args)
		s.add(g, coefficient, g.Make(n))
	}
}

func (r *regrouper) product(s *sum, coefficient, a, b ID) {
	switch g := r.g; {
	case !g.Uses(a, r.varying):
		r.collect(s, g.Times(coefficient, a), b)
	case !g.Uses(b, r.varying):
		r.collect(s, g.Times(coefficient, b), a)
	default:
		left, right := r.factor(a), r.factor(b)
		s.add(g, g.Times(coefficient, g.Times(left.Coefficient, right.Coefficient)), g.Do(Mul, left.Of, right.Of))
	}
}

// factor splits off the part of a product that does not vary.
func (r *regrouper) factor(id ID) Term {
	g, regrouped := r.g, r.node(id)
	if n := g.nodes[regrouped]; n.Op == MulAdd && g.Is(n.Args[2], 0) && !g.Uses(n.Args[0], r.varying) {
		return Term{n.Args[0], n.Args[1]}
	}
	return Term{g.Const(1), regrouped}
}

func (s *sum) add(g *Graph, coefficient, of ID) {
	if i, ok := s.place[of]; ok {
		s.terms[i].Coefficient = g.Plus(s.terms[i].Coefficient, coefficient)
		return
	}
	s.place[of], s.terms = len(s.terms), append(s.terms, Term{coefficient, of})
}

func (s *sum) chain(g *Graph) ID {
	if len(s.terms) == 1 && s.constant == None && g.Is(s.terms[0].Coefficient, 1) {
		return s.terms[0].Of
	}
	chain := g.OrZero(s.constant)
	for _, term := range s.terms {
		chain = g.Do(MulAdd, term.Coefficient, term.Of, chain)
	}
	return chain
}
