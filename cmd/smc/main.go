// Command smc estimates posteriors, hidden states and log evidence by sequential Monte Carlo. Run smc --help.
package main

import (
	"os"

	"github.com/tempera-smc/tempera/internal/cli"
)

func main() { os.Exit(cli.Main()) }
