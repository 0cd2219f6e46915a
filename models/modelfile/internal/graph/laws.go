package graph

import (
	"math"

	"github.com/tempera-smc/tempera/dist"
)

// Law is a distribution whose arguments are nodes.
type Law struct {
	Family *dist.Family
	Args   []ID
}

// IsNormal reports whether l is a normal distribution.
func (l Law) IsNormal() bool { return l.Family.Name() == "normal" }

// Law returns the distribution that a Draw node draws from.
func (n Node) Law() Law { return Law{n.Family, n.Args} }

// Draw returns a draw from law. Draws with different numbers are independent.
func (g *Graph) Draw(number int, law Law) ID {
	return g.Make(Node{Op: Draw, Index: number, Family: law.Family, Args: law.Args})
}

// OpenDraws rewrites each normal draw as mean + sd*Noise, so that it can fuse with the sum that its mean is.
func (g *Graph) OpenDraws(roots ...ID) []ID {
	return g.Rewrite(func(n Node) ID {
		if n.Op != Draw || !n.Law().IsNormal() {
			return g.Make(n)
		}
		return g.Plus(n.Args[0], g.Times(g.Spread(n.Args[1]), g.Leaf(Noise, n.Index)))
	}, roots...)
}

// Spread returns sd, or NaN where that is no standard deviation.
func (g *Graph) Spread(sd ID) ID {
	if g.HasCheapLog(sd) {
		return sd
	}
	return g.Do(Positive, sd)
}

// LogDensity returns the log density of law at x, which is -Inf or NaN outside the law's domain.
// It opens up the laws whose formula cancels against the usual link functions, and leaves the rest to dist.
func (g *Graph) LogDensity(law Law, x ID) ID {
	whole := func(args ...ID) ID {
		return g.Make(Node{Op: Density, Family: law.Family, Args: append([]ID{x}, args...)})
	}
	switch last := g.nodes[law.Args[len(law.Args)-1]]; {
	case law.IsNormal():
		return g.normalDensity(g.Do(Sub, x, law.Args[0]), law.Args[1])
	case len(g.Find(Log, last.Args...)) > 0:
		// The log of an exposure of 0 makes a rate of 0, where the opened formula would be 0 * Inf.
	case law.Family.Name() == "poisson" && last.Op == Exp:
		// The density at rate 1 supplies the factorial, and the check that x is a count.
		one := g.Const(1)
		return g.Do(Sub, g.Plus(whole(one), one, g.Times(x, last.Args[0])), law.Args[0])
	case law.Family.Name() == "bernoulli" && last.Op == Logistic:
		return g.Plus(whole(g.Const(0.5)), g.logitTerms(x, g.Const(1), last.Args[0]))
	case law.Family.Name() == "binomial" && last.Op == Logistic:
		return g.Plus(whole(law.Args[0], g.Const(0.5)), g.logitTerms(x, law.Args[0], last.Args[0]))
	}
	return whole(law.Args...)
}

// logitTerms is the log of the odds of k successes in n trials at the given logit against those at one half.
// Unlike a probability, the logit does not round to certainty.
func (g *Graph) logitTerms(k, n, logit ID) ID {
	return g.Do(Sub, g.Plus(g.Scale(math.Ln2, n), g.Times(k, logit)), g.Times(n, g.Do(Softplus, logit)))
}

// normalDensity needs no check of its own: a negative sd makes the log NaN, and an sd of 0 gives Inf - Inf or 0/0.
func (g *Graph) normalDensity(residual, sd ID) ID {
	squared := g.overSquare(g.Times(residual, residual), sd)
	return g.Do(Sub, g.Plus(g.Const(-0.5*math.Log(2*math.Pi)), g.Scale(-0.5, squared)), g.Do(Log, sd))
}

// overSquare returns x / sd², where sd is not NaN.
func (g *Graph) overSquare(x, sd ID) ID {
	switch n := g.nodes[sd]; {
	case n.Op == Exp:
		return g.Times(x, g.Do(Exp, g.Scale(-2, n.Args[0])))
	case n.Op == Sqrt:
		return g.Do(Div, x, n.Args[0])
	case n.Op == Mul && (g.HasCheapLog(n.Args[0]) || g.HasCheapLog(n.Args[1])):
		return g.overSquare(g.overSquare(x, n.Args[0]), n.Args[1])
	}
	return g.Do(Div, x, g.Times(sd, sd))
}
