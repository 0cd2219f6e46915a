// Command gdp-volatility compares four models of the variance of US GDP growth by their evidence, and shows the
// volatility that the best of them finds. Run it from the root of the repository:
//
//	go run ./examples/gdp-volatility
package main

import (
	"context"
	"encoding/csv"
	"flag"
	"fmt"
	"io"
	"log"
	"math"
	"os"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/stat"

	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/models/ssm"
	"github.com/tempera-smc/tempera/particles"
	"github.com/tempera-smc/tempera/smc"
)

func main() {
	path := flag.String("data", "testdata/us_macro.csv", "a CSV file with dates first and a gdp_growth column")
	count := flag.Int("particles", 0, "parameter particles (default: the sampler's)")
	flag.Parse()
	if err := run(context.Background(), os.Stdout, *path, *count); err != nil {
		log.Fatal(err)
	}
}

// A candidate is a ready model with some of its parameters fixed, and then its fit.
type candidate struct {
	title, model string
	fixed        map[string]float64

	binding *ssm.Binding
	result  *smc.Result
}

func run(ctx context.Context, w io.Writer, path string, count int) error {
	dates, growth, err := readGrowth(path)
	if err != nil {
		return err
	}
	// The models take a series of mean 0.
	mean := stat.Mean(growth, nil)
	for i := range growth {
		growth[i] -= mean
	}
	candidates := []candidate{
		{title: "constant variance", model: "sv", fixed: map[string]float64{"phi": 0, "sigma": 0}},
		{title: "stochastic volatility", model: "sv"},
		{title: "with t errors", model: "sv-leverage", fixed: map[string]float64{"rho": 0}},
		{title: "with t errors and leverage", model: "sv-leverage"},
	}
	for i := range candidates {
		if err := candidates[i].fit(ctx, filters.Data{Y: [][]float64{growth}}, count); err != nil {
			return fmt.Errorf("%s: %w", candidates[i].title, err)
		}
	}
	return describe(ctx, w, compare(w, candidates), dates, count)
}

func (c *candidate) fit(ctx context.Context, data filters.Data, count int) error {
	spec, err := ssm.New(c.model, data, nil)
	if err != nil {
		return err
	}
	if spec, err = spec.With(models.Changes{Fixed: c.fixed}); err != nil {
		return err
	}
	if c.binding, err = spec.Bind(ctx, data, ssm.Settings{}); err != nil {
		return err
	}
	c.result, err = smc.Run(ctx, c.binding.Problem, smc.Settings{Particles: count, Seed: 1})
	return err
}

// compare prints the models' probabilities, from equal ones beforehand, and returns the likeliest.
func compare(w io.Writer, candidates []candidate) candidate {
	probabilities := make([]float64, len(candidates))
	for i, c := range candidates {
		probabilities[i] = c.result.LogEvidence
	}
	particles.Normalise(probabilities, probabilities)
	fmt.Fprintf(w, "%-27s %14s %12s\n", "model", "log evidence", "probability")
	for i, c := range candidates {
		fmt.Fprintf(w, "%-27s %7.2f ± %.2f %12.2f\n", c.title, c.result.LogEvidence, c.result.LogEvidenceSE, probabilities[i])
		for _, warning := range c.result.Warnings {
			fmt.Fprintln(w, "  warning:", warning)
		}
	}
	return candidates[slices.Index(probabilities, slices.Max(probabilities))]
}

// describe prints the standard deviation of growth every five years, given all the data.
func describe(ctx context.Context, w io.Writer, best candidate, dates []string, runs int) error {
	smoothed, err := best.binding.Smooth(ctx, best.result.Draws, ssm.Averaging{Probabilities: []float64{0.05, 0.5, 0.95}, Runs: runs})
	if err != nil {
		return err
	}
	fmt.Fprintf(w, "\nStandard deviation of growth under %q: median and 90%% interval\n", best.title)
	for row := 3; row < len(dates); row += 20 {
		// The state is a log variance, and quantiles carry over to any increasing function of it.
		sd := func(i int) float64 { return math.Exp(smoothed.States[0].Quantiles[i][row] / 2) }
		fmt.Fprintf(w, "%s %4.1f  (%.1f to %.1f)\n", dates[row], sd(1), sd(0), sd(2))
	}
	for _, warning := range smoothed.Warnings {
		fmt.Fprintln(w, "warning:", warning)
	}
	return nil
}

func readGrowth(path string) (dates []string, growth []float64, err error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, nil, err
	}
	defer file.Close()
	records, err := csv.NewReader(file).ReadAll()
	if err != nil {
		return nil, nil, err
	}
	if len(records) < 2 || !slices.Contains(records[0], "gdp_growth") {
		return nil, nil, fmt.Errorf("%s has no values under gdp_growth", path)
	}
	column := slices.Index(records[0], "gdp_growth")
	for _, record := range records[1:] {
		value, err := strconv.ParseFloat(record[column], 64)
		if err != nil {
			return nil, nil, fmt.Errorf("%s, at %s: %w", path, record[0], err)
		}
		dates, growth = append(dates, record[0]), append(growth, value)
	}
	return dates, growth, nil
}
