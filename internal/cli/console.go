package cli

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/rs/zerolog"
	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/tempera-smc/tempera/internal/digits"
)

// console is standard error, which the log and the progress bar share.
type console struct {
	mu  sync.Mutex
	out io.Writer
	bar *progressbar.ProgressBar
}

// Write takes the bar off its line first. It comes back with the next progress.
func (c *console) Write(line []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.bar != nil {
		_ = c.bar.Clear()
	}
	return c.out.Write(line)
}

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// showProgress returns a function that draws a bar, or nil where there is to be none, and one that removes it.
func (a *app) showProgress() (show func(fraction float64, doing string), remove func()) {
	c := a.stderr
	if a.quiet || a.logFormat == "json" || !isTerminal(c.out) {
		return nil, func() {}
	}
	const steps = 1000
	show = func(fraction float64, doing string) {
		c.mu.Lock()
		defer c.mu.Unlock()
		if c.bar == nil {
			c.bar = progressbar.NewOptions(steps,
				progressbar.OptionSetWriter(c.out), progressbar.OptionSetWidth(24), progressbar.OptionThrottle(80*time.Millisecond),
				progressbar.OptionSetPredictTime(false), progressbar.OptionSetElapsedTime(true), progressbar.OptionShowDescriptionAtLineEnd())
		}
		c.bar.Describe(doing)
		_ = c.bar.Set(min(max(int(fraction*steps), 0), steps-1)) // a full bar would never draw again
	}
	return show, func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		if c.bar != nil {
			_ = c.bar.Clear()
			c.bar = nil
		}
	}
}

func (a *app) startLog() {
	if a.logFormat == "json" {
		a.log = zerolog.New(a.stderr).With().Timestamp().Logger()
	} else {
		a.log = zerolog.New(zerolog.ConsoleWriter{
			Out: a.stderr, NoColor: true, PartsOrder: []string{zerolog.LevelFieldName, zerolog.MessageFieldName},
			FormatLevel: func(level any) string {
				return map[string]string{"warn": "Warning:", "error": "Error:"}[fmt.Sprint(level)]
			},
			FormatFieldValue: briefly,
		})
	}
	if a.quiet {
		a.log = a.log.Level(zerolog.WarnLevel)
	}
}

// briefly writes the value of a log's field, and a fraction with few digits.
func briefly(value any) string {
	if text, ok := value.(json.Number); ok && strings.ContainsAny(text.String(), ".e") {
		if v, err := text.Float64(); err == nil {
			return digits.Significant(v, 5)
		}
	}
	return fmt.Sprintf("%s", value)
}

// events returns the log for a sampler's stages, or nil unless they were asked for.
func (a *app) events() *zerolog.Logger {
	if a.verbose || a.logFormat == "json" {
		return &a.log
	}
	return nil
}

// note and warn tell the user what a result on standard output has no room for.
func (a *app) note(notes ...string) {
	for _, note := range notes {
		a.log.Info().Msg(note)
	}
}

func (a *app) warn(warnings ...string) {
	for _, warning := range warnings {
		a.log.Warn().Msg(warning)
	}
}
