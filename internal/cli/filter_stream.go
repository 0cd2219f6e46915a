package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/tempera-smc/tempera/internal/table"
)

// rowSource is a stream, or a table that is read like one.
type rowSource interface {
	Next() (table.Row, error)
	Label() string
}

type tableRows struct {
	data  *table.Data
	taken int
	row   table.Row
}

func (t *tableRows) Next() (table.Row, error) {
	if t.taken == t.data.Rows() {
		return t.row, io.EOF
	}
	t.row.Y, t.row.X = t.row.Y[:0], t.row.X[:0]
	for _, column := range t.data.Y {
		t.row.Y = append(t.row.Y, column[t.taken])
	}
	for _, column := range t.data.X {
		t.row.X = append(t.row.X, column[t.taken])
	}
	t.taken++
	return t.row, nil
}

func (t *tableRows) Label() string { return t.data.Label(t.taken - 1) }

// follow answers each row until there are no more.
func (f *filterer) follow(ctx context.Context, rows rowSource, out *answers) error {
	for {
		row, err := rows.Next()
		if ctx.Err() != nil { // the row may be half of a line
			return context.Cause(ctx)
		}
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		label := ""
		if out.timed {
			if label = rows.Label(); f.restored != nil {
				if err := f.restored.checkNew(label); err != nil {
					return err
				}
			}
		}
		if _, err := f.filter.Step(row.Y, row.X); err != nil {
			return brokenFilter{err}
		}
		f.last = label
		if err := out.answer(label); err != nil {
			return failed(err)
		}
	}
}

// brokenFilter marks an error after which the filter must not be saved.
type brokenFilter struct{ error }

func (f *filterer) stream(ctx context.Context) (err error) {
	selection, err := f.recipe.Columns(f.data.selection)
	if err != nil {
		return err
	}
	if err := f.build(ctx); err != nil {
		return err
	}
	if err := f.start(usualParticles); err != nil {
		return err
	}
	if f.out == "" || f.out == standardInput {
		return f.answerStream(ctx, selection, f.stdout, f.json)
	}
	file, err := os.Create(f.out)
	if err != nil {
		return failed(err)
	}
	if err := cmp.Or(f.answerStream(ctx, selection, file, false), failed(file.Close())); err != nil {
		return err
	}
	return f.report(f.result(nil), nil, "")
}

func (f *filterer) answerStream(ctx context.Context, selection table.Selection, w io.Writer, asJSON bool) error {
	reading, abort := context.WithCancelCause(ctx)
	defer abort(nil)
	live := &liveFilter{filterer: f, pace: newPace(time.Duration(f.saveEvery)), savedRows: f.filter.Rows(), abort: abort}
	rows, err := table.NewStream(interruptible{reading, f.stdin, live}, f.data.options, selection)
	if err != nil {
		return cmp.Or(ctx.Err(), err)
	}
	understood := append([]string{"Filtering " + some(rows.YNames), likelihoodLine(f.model.Description, f.size)}, valueLines(f.model.Values)...)
	f.note(strings.Join(understood, "; "))
	live.out = f.newAnswers(w, rows.TimeName, asJSON)
	err = f.follow(reading, rows, live.out)
	err = cmp.Or(err, failed(live.out.flush()))
	f.note(rows.Notes()...)
	if w == f.stdout && !asJSON {
		f.warn(slices.DeleteFunc(f.filter.Warnings(), func(warning string) bool { return slices.Contains(live.warned, warning) })...)
	}
	if errors.As(err, new(brokenFilter)) || f.save == "" {
		return err
	}
	if unsaved := f.writeSaved(); unsaved != nil {
		return unsaved
	}
	if ctx.Err() != nil {
		return failed(fmt.Errorf("interrupted after %s. Continue with: --restore %s", plural(f.filter.Rows(), "row"), shellWord(f.save)))
	}
	return err
}

// liveFilter does what must be done between the rows of a stream.
type liveFilter struct {
	*filterer
	out       *answers
	pace      *pace
	savedRows int
	warned    []string
	// abort ends the stream without taking what is left of a line, as a mere error of the reader would.
	abort context.CancelCauseFunc
}

// idle is called before waiting for input. It returns a channel that says when to call it again, or nil.
func (l *liveFilter) idle() <-chan time.Time {
	if l == nil || l.out == nil {
		return nil
	}
	if err := l.out.flush(); err != nil {
		l.abort(failed(err))
		return nil
	}
	if len(l.warned) == 0 && !l.json {
		// A stream may never end, so the first doubt is spoken at once.
		l.warned = l.filter.Warnings()
		l.warn(l.warned...)
	}
	if l.save == "" || l.savedRows == l.filter.Rows() {
		return nil
	}
	if wait := time.Until(l.pace.next); wait > 0 {
		return time.After(wait)
	}
	l.savedRows = l.filter.Rows()
	if err := l.pace.time(l.writeSaved); err != nil {
		l.warn(fmt.Sprintf("The filter could not be saved (%v). It goes on, and keeps trying.", err))
	}
	return nil
}

// interruptible is a reader that gives up when its context ends, and lets a live filter, if any, work while it waits.
type interruptible struct {
	ctx  context.Context
	in   io.Reader
	live *liveFilter
}

func (r interruptible) Read(dst []byte) (int, error) {
	if err := r.ctx.Err(); err != nil {
		return 0, err
	}
	var (
		n      int
		err    error
		read   = make(chan struct{})
		buffer = make([]byte, min(len(dst), 32<<10)) // of its own, since the read may outlive this call
	)
	go func() {
		defer close(read)
		n, err = r.in.Read(buffer)
	}()
	for {
		again := r.live.idle()
		select {
		case <-r.ctx.Done():
			return 0, r.ctx.Err()
		case <-read:
			if r.live != nil && err != nil && !errors.Is(err, io.EOF) {
				r.live.abort(failed(err))
			}
			return copy(dst, buffer[:n]), err
		case <-again:
		}
	}
}
