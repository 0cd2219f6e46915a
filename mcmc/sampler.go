package mcmc

import (
	"context"
	"io"

	"github.com/tempera-smc/tempera/models"
)

// Run estimates the problem's posterior and log evidence.
func Run(ctx context.Context, problem models.Problem, settings Settings) (*Result, error) {
	s, err := New(problem, settings)
	if err != nil {
		return nil, err
	}
	return s.Run(ctx)
}

// Sampler is a run in progress. [Sampler.Save] may be called at any time; the other methods from one goroutine at a time.
type Sampler struct{ engine *engine }

// New checks the problem and the settings, and returns a run that has not started.
func New(problem models.Problem, settings Settings) (*Sampler, error) {
	return wrap(begin(problem, settings))
}

// Load reads a saved run, which then gives the same bits as if it had never stopped.
//
// The problem and the kernel must be those that it was started with. The other settings that decide the result come
// from the saved run, and the ones given here are ignored.
func Load(r io.Reader, problem models.Problem, settings Settings) (*Sampler, error) {
	return wrap(load(r, problem, settings))
}

func wrap(e *engine, err error) (*Sampler, error) {
	if err != nil {
		return nil, err
	}
	return &Sampler{e}, nil
}

// Run steps until the run is finished. If the context or a budget stops it first, it can be saved or run again.
func (s *Sampler) Run(ctx context.Context) (*Result, error) { return s.engine.run(ctx) }

// Step does one round of work, in which each chain takes up to a few hundred steps. It ignores the budgets.
func (s *Sampler) Step(ctx context.Context) error { return s.engine.step(ctx, budget{}) }

// Done reports whether the run is finished.
func (s *Sampler) Done() bool { return s.engine.done() }

// Result summarises the run. It is an error to ask before the run is finished.
func (s *Sampler) Result() (*Result, error) { return s.engine.result() }

// Save writes the run as it stands, versioned and checksummed. It may be called while another goroutine runs it.
func (s *Sampler) Save(w io.Writer) error { return s.engine.save(w) }
