package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tempera-smc/tempera/internal/recipe"
	"github.com/tempera-smc/tempera/internal/runfolder"
	"github.com/tempera-smc/tempera/internal/table"
)

// modelFlags change a model, and choose its likelihood.
type modelFlags struct {
	priors, set     []string
	filter          string
	filterParticles int
	epsilon         float64
}

func (m *modelFlags) declareValues(flags *pflag.FlagSet) {
	flags.StringArrayVar(&m.set, "set", nil, "`NAME=VALUE`: set a constant or fix a parameter; repeatable")
	flags.StringArrayVar(&m.priors, "prior", nil, "`'NAME=DIST(..)'`: replace a prior; * stands for every parameter not named; repeatable")
}

func (m *modelFlags) add(cmd *cobra.Command) *pflag.FlagSet {
	defer offer(cmd, "filter", "auto", "kalman", "bootstrap", "guided", "auxiliary", "abc")
	return addFlags(cmd, "Model", func(flags *pflag.FlagSet) {
		m.declareValues(flags)
		flags.StringVar(&m.filter, "filter", "auto", "`NAME`: auto, kalman, bootstrap, guided, auxiliary or abc; auto is exact where it can be")
		flags.Var((*positive)(&m.filterParticles), "filter-particles", "`N`: the size of a particle filter (default automatic)")
		flags.Float64Var(&m.epsilon, "epsilon", 0, "`E`: the tolerance of the abc filter (default automatic)")
	})
}

// open starts the recipe of a MODEL argument.
func (m *modelFlags) open(model string) (*recipe.Recipe, error) {
	r, err := recipe.Open(model)
	if err != nil {
		return nil, err
	}
	return r, m.apply(r)
}

func (m *modelFlags) apply(r *recipe.Recipe) error {
	r.Filter, r.FilterParticles, r.Epsilon = m.filter, m.filterParticles, m.epsilon
	r.Set, r.Priors = map[string]float64{}, map[string]string{}
	for _, text := range m.set {
		at := strings.LastIndex(text, "=")
		value, err := strconv.ParseFloat(strings.TrimSpace(text[at+1:]), 64)
		if at <= 0 || err != nil || !isFinite(value) {
			return fmt.Errorf("--set takes NAME=VALUE with one finite number, such as --set sigma=0.5, not %q", text)
		}
		r.Set[strings.TrimSpace(text[:at])] = value
	}
	for _, text := range m.priors {
		at := strings.IndexAny(text, "=~")
		if at <= 0 {
			return fmt.Errorf("--prior takes NAME=DIST(...), such as --prior 'sigma=halfnormal(2)', not %q", text)
		}
		r.Priors[strings.TrimSpace(text[:at])] = strings.TrimSpace(text[at+1:])
	}
	return nil
}

// dataFlags say how to read a table, and which of its columns.
type dataFlags struct {
	options   table.Options
	selection table.Selection
}

func (d *dataFlags) add(cmd *cobra.Command) {
	addFlags(cmd, "Data", func(flags *pflag.FlagSet) {
		flags.StringSliceVar(&d.selection.Y, "y", nil, "`COL[,COL]`: the observed columns (default y, else the only numeric one that is not time)")
		flags.StringSliceVar(&d.selection.X, "x", nil, "`COL[,COL]`: the predictors or inputs, or none (default for a regression: all other columns)")
		flags.BoolVar(&d.selection.LogReturns, "log-returns", false, "take 100 times the difference of logs")
		flags.BoolVar(&d.selection.Demean, "demean", false, "subtract the mean")
	})
	d.addReading(cmd)
}

func (d *dataFlags) addReading(cmd *cobra.Command) {
	o := &d.options
	addFlags(cmd, "Reading (all detected by default)", func(flags *pflag.FlagSet) {
		flags.StringVar(&o.Time, "time", "", "`COL`: the time column, or none")
		flags.StringArrayVar(&o.Missing, "missing", nil, "`MARK`: another mark for a missing value, such as -999; repeatable")
		flags.StringVar(&o.Delimiter, "delimiter", "", "`NAME`: comma, semicolon, tab, pipe, space, aligned or none")
		flags.StringVar(&o.Decimal, "decimal", "", "`MARK`: point or comma")
		flags.StringVar(&o.DateOrder, "date-order", "", "`ORDER`: dmy, mdy or ymd")
		flags.StringVar(&o.Encoding, "encoding", "", "`NAME`: such as utf-8, utf-16le or windows-1251")
		flags.StringVar(&o.Header, "header", "", "`yes|no`: whether the first row holds names")
		flags.IntVar(&o.Skip, "skip", 0, "pass over `N` lines at the top")
		flags.StringVar(&o.Sheet, "sheet", "", "`NAME`: a workbook's sheet, by name or number")
	})
	offer(cmd, "delimiter", "comma", "semicolon", "tab", "pipe", "space", "aligned", "none")
	offer(cmd, "decimal", "point", "comma")
	offer(cmd, "date-order", "dmy", "mdy", "ymd")
	offer(cmd, "header", "yes", "no")
}

const standardInput = "-"

// readTable reads a file, or all of standard input.
func (a *app) readTable(ctx context.Context, path string, options table.Options) (*table.Table, error) {
	if path != standardInput {
		return table.Read(ctx, path, options)
	}
	const most = 1 << 30
	content, err := io.ReadAll(io.LimitReader(interruptible{ctx, a.stdin, nil}, most+1))
	if err != nil {
		return nil, err
	}
	if len(content) > most {
		return nil, errors.New("standard input holds more than 1 GB; smc filter can take a stream of any length")
	}
	return table.Parse(ctx, "standard input", content, options)
}

// readData reads the columns that a model needs.
func (a *app) readData(ctx context.Context, path string, r *recipe.Recipe, flags dataFlags) (*table.Data, runfolder.Source, error) {
	source := runfolder.Source{Options: flags.options, Selection: flags.selection}
	t, err := a.readTable(ctx, path, flags.options)
	if err != nil {
		return nil, source, err
	}
	data, err := r.Select(t, flags.selection)
	if err != nil {
		return nil, source, err
	}
	// These only let a later command say that the file has changed, so it does no harm if they fail.
	source.Path, _ = filepath.Abs(path)
	source.Digest, _ = runfolder.DigestOf(path)
	return data, source, nil
}

// positive is a count whose absence means that it is chosen automatically.
type positive int

func (p *positive) String() string { return strconv.Itoa(int(*p)) }
func (*positive) Type() string     { return "int" }

func (p *positive) Set(text string) error {
	const most = 1 << 53
	v, err := strconv.ParseFloat(text, 64) // which reads 1e6 too
	if err != nil || !(v >= 1 && v <= most) || v != float64(int(v)) {
		return errors.New("give a whole number above 0")
	}
	*p = positive(v)
	return nil
}

// duration is a time such as 90s or 1h30m. A bare number counts seconds.
type duration time.Duration

func (*duration) Type() string { return "duration" }

func (d *duration) String() string {
	if *d == 0 {
		return "0"
	}
	return time.Duration(*d).String()
}

func (d *duration) Set(text string) error {
	v, err := time.ParseDuration(text)
	if err != nil {
		v, err = time.ParseDuration(text + "s")
	}
	if err != nil || v <= 0 {
		return errors.New("give a time above 0, such as 90s, 10m or 1h30m")
	}
	*d = duration(v)
	return nil
}
