package ssm

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"

	"github.com/tempera-smc/tempera/diag"
	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/moves"
)

// GibbsSettings control particle Gibbs. The zero value is a good default.
type GibbsSettings struct {
	// Chains defaults to 4.
	Chains int
	// Particles is the size of the conditional filter. Any size from 2 is exact. The default is 32.
	Particles int
	// Kernel moves the parameters given the path, once for each parameter in a sweep. It sees an exact density.
	// The default is [moves.DirectionalSlice].
	Kernel moves.Kernel
	// Warmup is the number of sweeps that each chain discards while the kernel adapts. The default is 1000.
	Warmup int
	// ESS is the effective sample size that every parameter must reach. The default is 1000.
	ESS int
	// MaxSweeps ends each chain short of that, with a warning. The default is 100,000.
	MaxSweeps int
	Seed      uint64
	// Workers defaults to the number of cores, and never changes the result.
	Workers int
}

// GibbsResult is a sample of the posterior. Particle Gibbs gives no evidence.
type GibbsResult struct {
	// Posterior holds the draws of the first chain in order, then those of the second, and so on.
	models.Posterior
	// Diagnostics has an entry for each of Parameters.
	Diagnostics []diag.Summary
	// Sweeps is the number that each chain made after its warm-up.
	Sweeps   int
	Warnings []string
}

// Gibbs samples the posterior by particle Gibbs with ancestor sampling: it draws a path of the states given the
// parameters by the conditional particle filter, and then the parameters given that path. A sweep needs few particles
// however long the series, but many sweeps are needed where a path pins the parameters down much more than the data do.
//
// The model needs InitialDensity, TransitionDensity and LogDensity, or a Linear form.
func (b *Binding) Gibbs(ctx context.Context, settings GibbsSettings) (*GibbsResult, error) {
	g, err := b.newGibbs(settings)
	if err != nil {
		return nil, err
	}
	if err := g.start(ctx); err != nil {
		return nil, err
	}
	if err := g.warmUp(ctx); err != nil {
		return nil, err
	}
	for sweeps, more := 0, min(500, g.MaxSweeps); ; {
		if err := g.advance(ctx, more, 0); err != nil {
			return nil, err
		}
		sweeps += more
		result, err := g.result(sweeps)
		if err != nil {
			return nil, err
		}
		shortfall, warning := g.judge(result)
		if warning == "" || sweeps == g.MaxSweeps {
			result.Warnings = slices.DeleteFunc(append([]string{warning}, b.Warnings...), func(w string) bool { return w == "" })
			return result, nil
		}
		more = min(int(float64(sweeps)*min(max(shortfall-1, 0.25), 2)), g.MaxSweeps-sweeps)
	}
}

type gibbs struct {
	*Binding
	GibbsSettings
	chains []*chain
	// others gives the kernel its directions. It stands still after the warm-up.
	others *moves.Summary
}

func (b *Binding) newGibbs(s GibbsSettings) (*gibbs, error) {
	s.Chains, s.Particles, s.Warmup = cmp.Or(s.Chains, 4), cmp.Or(s.Particles, 32), cmp.Or(s.Warmup, 1000)
	s.ESS, s.MaxSweeps, s.Workers = cmp.Or(s.ESS, 1000), cmp.Or(s.MaxSweeps, 100_000), cmp.Or(s.Workers, runtime.GOMAXPROCS(0))
	if s.Kernel == nil {
		s.Kernel = moves.DirectionalSlice{}
	}
	switch {
	case min(s.Chains, s.ESS, s.Workers) < 0 || s.Chains > 1000 || s.Particles < 2 || min(s.Warmup, s.MaxSweeps) < 20:
		return nil, fmt.Errorf("particle Gibbs needs 2 or more particles, 20 or more sweeps and warm-up sweeps, "+
			"at most 1000 chains and no negative setting, not %+v", s)
	case b.data.Rows() == 0:
		return nil, errors.New("the model is bound to no data")
	case b.shape.densityless || b.settings.Method == filters.ABC:
		return nil, errors.New("particle Gibbs needs the densities of the states and of the observations, and this model or filter lacks one: " +
			"use a sampler on the binding's Problem")
	}
	return &gibbs{Binding: b, GibbsSettings: s}, b.Problem.Validate()
}

// start takes the chains' first points from a rough run on the likelihood. From the prior, a chain could take very long
// to leave a small noise variance, since the path and the variance then hold each other there.
func (g *gibbs) start(ctx context.Context) error {
	draws, err := g.pilot(ctx, cmp.Or(g.settings.Particles, 4*firstSize), g.Seed, g.Workers)
	if err != nil {
		return err
	}
	for c := range g.Chains {
		g.chains = append(g.chains, g.newChain(c, draws[(2*c+1)*len(draws)/(2*g.Chains)]))
	}
	return g.summarise(draws)
}

func (g *gibbs) summarise(draws [][]float64) (err error) {
	points := make([]moves.Point, len(draws))
	for i, theta := range draws {
		points[i].X = make([]float64, len(theta))
		g.spec.Prior.Unconstrain(points[i].X, theta)
	}
	g.others, err = moves.NewSummary(points, nil)
	return err
}

// warmUp adapts in two halves. The second takes its directions from the draws of the first.
func (g *gibbs) warmUp(ctx context.Context) error {
	const windows = 5
	for half := range 2 {
		for window := range windows {
			if err := g.advance(ctx, g.Warmup/(2*windows), 1/math.Sqrt(float64(window+1))); err != nil {
				return err
			}
		}
		if half == 0 {
			if err := g.summarise(g.draws()); err != nil {
				return err
			}
		}
	}
	for _, c := range g.chains {
		c.draws, c.thin = nil, 1
	}
	return nil
}

func (g *gibbs) advance(ctx context.Context, sweeps int, gain float64) error {
	return inParallel(ctx, g.Chains, g.Workers, func(ctx context.Context, f *filters.Filter, c int) error {
		return g.chains[c].advance(ctx, f, sweeps, gain)
	})
}

func (g *gibbs) draws() (all [][]float64) {
	for _, c := range g.chains {
		all = append(all, c.draws...)
	}
	return all
}

func (g *gibbs) result(sweeps int) (*GibbsResult, error) {
	result := &GibbsResult{Sweeps: sweeps}
	var failure error
	result.Posterior = models.NewPosterior(g.spec.Prior.Names(), g.draws(), func(column []float64) float64 {
		summary, err := diag.Summarise(slices.Collect(slices.Chunk(column, len(column)/g.Chains)))
		result.Diagnostics, failure = append(result.Diagnostics, summary), errors.Join(failure, err)
		return summary.MeanSE
	})
	return result, failure
}

// judge returns the factor by which the sample is too small, and a warning about the worst parameter unless all is well.
func (g *gibbs) judge(result *GibbsResult) (shortfall float64, warning string) {
	for j, d := range result.Diagnostics {
		factor := float64(g.ESS) / d.BulkESS
		if math.IsNaN(factor + d.RHat) {
			factor = math.Inf(1)
		}
		if (factor > 1 || d.RHat > 1.01) && factor > shortfall {
			shortfall, warning = factor, fmt.Sprintf("The chains mix slowly: after %d sweeps each, %s has an effective sample size of %.0f and "+
				"R-hat %.3f, where %d and 1.01 are wanted, so the draws may not be the posterior. Allow more sweeps, or use a sampler "+
				"that integrates the states out.", result.Sweeps, result.Parameters[j].Name, d.BulkESS, d.RHat, g.ESS)
		}
	}
	return shortfall, warning
}
