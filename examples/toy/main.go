// Toy runs the four toy examples of the paper, and prints their autocorrelation times beside the paper's.
//
//	go run ./examples/toy [-steps N] [-seed S] [testdata/toy.csv]
package main

import (
	"cmp"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"strconv"
	"strings"
	"text/tabwriter"
)

func main() {
	steps, seed := flag.Int("steps", 50_000, "steps of each chain after its warm-up"), flag.Uint64("seed", 1, "seed")
	flag.Parse()
	log.SetFlags(0)
	model, err := read(cmp.Or(flag.Arg(0), "testdata/toy.csv"))
	if err == nil {
		err = report(os.Stdout, model.examples(), *steps, *seed)
	}
	if err != nil {
		log.Fatal(err)
	}
}

// read takes one column of numbers under a header.
func read(path string) (m toy, err error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return m, err
	}
	_, rows, _ := strings.Cut(string(text), "\n")
	for i, cell := range strings.Fields(rows) {
		y, err := strconv.ParseFloat(cell, 64)
		if err != nil || y-y != 0 {
			return m, fmt.Errorf("%s, row %d: %q is not a finite number", path, i+1, cell)
		}
		m.y = append(m.y, y)
	}
	if len(m.y) == 0 {
		return m, fmt.Errorf("%s has no rows", path)
	}
	return m, nil
}

func report(w io.Writer, examples []example, steps int, seed uint64) error {
	table := tabwriter.NewWriter(w, 0, 0, 3, ' ', 0)
	fmt.Fprintln(table, "Example\tupsilon\tsd\ttau\ttau of x[60]\tThe paper's tau")
	for _, e := range examples {
		estimates, err := e.run(steps, seed)
		if err != nil {
			return fmt.Errorf("example %s: %w", e.name, err)
		}
		upsilon, state := estimates[0], ""
		if len(estimates) > 1 {
			state = fmt.Sprintf("%.1f", estimates[1].tau)
		}
		fmt.Fprintf(table, "%s\t%.3f ± %.3f\t%.3f\t%.1f\t%s\t%s\n", e.name, upsilon.mean, upsilon.se, upsilon.sd, upsilon.tau, state, e.paper)
	}
	return table.Flush()
}
