package dist

import (
	"errors"
	"fmt"

	"github.com/tempera-smc/tempera/vec"
)

// checkDraws is how many joint draws may fail before a dependent prior is judged never to be valid.
const checkDraws = 1000

// check validates each prior and finds the integer parameters. A dependent prior can only be seen at values of
// the earlier parameters, so those are drawn.
func (p *Prior) check() error {
	for _, param := range p.params {
		if err := param.check(); err != nil {
			return fmt.Errorf("prior of %s: %w", param.Name, err)
		}
	}
	rng, theta := vec.NewRand(0), make([]float64, p.Dim())
	var furthest int
	var failure error
	for range checkDraws {
		reached, err := p.tryDraw(theta, rng)
		if err == nil {
			return nil
		}
		if failure == nil || reached > furthest {
			furthest, failure = reached, err
		}
	}
	return fmt.Errorf("prior of %s: invalid in each of %d draws of the earlier parameters, as in %w",
		p.params[furthest].Name, checkDraws, failure)
}

func (param *Param) check() error {
	switch {
	case param.Given == nil:
		return param.Prior.checkAsPrior()
	case param.Prior.family != nil:
		return errors.New("both Prior and Given are set; keep one")
	}
	return nil
}

func (d *Distribution) checkAsPrior() error {
	if err := d.Check(); err != nil {
		return err
	}
	if !d.family.HasDensity() {
		return fmt.Errorf("%s: it has no density, so it cannot be a prior", *d)
	}
	return nil
}

// tryDraw draws the parameters in turn up to the first whose prior is invalid, and returns that one's index.
func (p *Prior) tryDraw(theta []float64, rng *vec.Rand) (reached int, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("a panic: %v", cause)
		}
	}()
	p.integers = nil
	var room Distribution
	for ; reached < p.Dim(); reached++ {
		d := p.law(reached, theta, &room)
		if err := d.checkAsPrior(); err != nil {
			return reached, err
		}
		if d.support.Integer {
			p.integers = append(p.integers, reached)
		}
		theta[reached], _ = d.constrain(d.drawUnconstrained(rng))
	}
	return reached, nil
}
