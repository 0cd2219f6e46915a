// Package execlik gets log likelihoods from long-lived child processes, over the line protocol of docs/exec.md.
package execlik

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"strings"
	"sync"
	"time"

	"github.com/rs/zerolog"
	"golang.org/x/sync/errgroup"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/models"
)

// DefaultTimeout leaves room for an interpreter that compiles its packages on starting.
const DefaultTimeout = 2 * time.Minute

// Settings describe the command.
type Settings struct {
	// Command is run by the system's shell, in Dir or else the working directory, with Env or else this process's environment.
	Command, Dir string
	Env          []string
	// Noisy says that an answer is the log of an unbiased estimate, and Size is the first effort asked for, or 0 for none.
	Noisy bool
	Size  int
	// Children bounds the processes, which start as they are needed. The default is the number of cores.
	Children int
	// Timeout bounds the wait for one answer.
	Timeout time.Duration
	Logger  *zerolog.Logger
}

// Pool is the children of one command. One that fails is ended, and a later call starts another.
type Pool struct {
	settings Settings
	prior    *dist.Prior
	// turns has room for each child, and is what a call waits for.
	turns chan struct{}
	// open ends on Close.
	open context.Context
	shut context.CancelCauseFunc

	mu   sync.Mutex
	idle []*child

	slow, closing sync.Once
}

// New starts no process. Close the pool when done.
func New(prior *dist.Prior, settings Settings) (*Pool, error) {
	switch {
	case strings.TrimSpace(settings.Command) == "":
		return nil, errors.New("the command is empty")
	case settings.Size < 0 || settings.Children < 0 || settings.Timeout < 0:
		return nil, fmt.Errorf("the command's size (%d), processes (%d) and timeout (%v) must not be negative", settings.Size, settings.Children, settings.Timeout)
	case settings.Size > 0 && !settings.Noisy:
		return nil, errors.New("only a noisy likelihood has a size")
	}
	silent := zerolog.Nop()
	settings.Timeout, settings.Logger = cmp.Or(settings.Timeout, DefaultTimeout), cmp.Or(settings.Logger, &silent)
	p := &Pool{settings: settings, prior: prior, turns: make(chan struct{}, cmp.Or(settings.Children, runtime.GOMAXPROCS(0)))}
	p.open, p.shut = context.WithCancelCause(context.Background())
	return p, nil
}

// Problem has no identity, since a command's text does not say what it computes.
// Saved runs and workers are compared by their densities instead.
func (p *Pool) Problem() models.Problem {
	return models.Problem{Prior: p.prior, Likelihood: models.Likelihood{Evaluate: p.evaluate, Noisy: p.settings.Noisy, Size: p.settings.Size}}
}

func (p *Pool) evaluate(ctx context.Context, q models.Query) (float64, error) {
	select {
	case p.turns <- struct{}{}:
		defer func() { <-p.turns }()
	case <-ctx.Done():
		return 0, ctx.Err()
	case <-p.open.Done():
	}
	if p.open.Err() != nil {
		return 0, context.Cause(p.open)
	}
	c, err := p.take()
	if err != nil {
		return 0, err
	}
	value, err := p.ask(ctx, c, q)
	if err != nil {
		return 0, err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.idle = append(p.idle, c)
	return value, nil
}

func (p *Pool) take() (*child, error) {
	p.mu.Lock()
	if last := len(p.idle) - 1; last >= 0 {
		defer p.mu.Unlock()
		c := p.idle[last]
		p.idle = p.idle[:last]
		return c, nil
	}
	p.mu.Unlock()
	return start(p.settings, p.prior.Names())
}

// ask ends the child on any error, since it may still owe an answer.
func (p *Pool) ask(ctx context.Context, c *child, q models.Query) (float64, error) {
	const longForAFirstAnswer = 10 * time.Second
	var slow <-chan time.Time
	if c.asked == 0 {
		slow = time.After(longForAFirstAnswer)
	}
	c.clock.Reset(p.settings.Timeout)
	c.send(q)
	for {
		select {
		case line, more := <-c.lines:
			if !more {
				return 0, c.crash()
			}
			value, err := parseAnswer(line, c.asked)
			if err != nil {
				return 0, c.fail(err)
			}
			return value, nil
		case <-c.clock.C:
			return 0, c.fail(fmt.Errorf("the command gave no answer within %v: see that it flushes its output after each line, "+
				"or allow it longer with --exec-timeout", p.settings.Timeout))
		case <-slow:
			p.slow.Do(func() {
				p.settings.Logger.Warn().Msg("no answer from the command yet; it must flush its output after each line")
			})
		case <-ctx.Done():
			c.end(0)
			return 0, ctx.Err()
		case <-p.open.Done():
			c.end(0)
			return 0, context.Cause(p.open)
		}
	}
}

// Close ends the calls under way, and returns when every child is gone. An idle child has a moment to leave by itself.
func (p *Pool) Close() {
	p.closing.Do(func() {
		p.shut(errors.New("the command's processes have been closed"))
		for range cap(p.turns) {
			p.turns <- struct{}{}
		}
		var children errgroup.Group
		for _, c := range p.idle {
			children.Go(func() error { c.end(grace); return nil })
		}
		_ = children.Wait() // they return no errors
	})
}
