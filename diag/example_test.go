package diag_test

import (
	"fmt"
	"math/rand/v2"

	"github.com/tempera-smc/tempera/diag"
)

// Each draw keeps half of the last, so that three draws are worth one.
func Example() {
	rng := rand.New(rand.NewPCG(1, 2))
	chains := make([][]float64, 4)
	for c := range chains {
		x := 0.0
		for range 10000 {
			x = 0.5*x + rng.NormFloat64()
			chains[c] = append(chains[c], x)
		}
	}
	summary, _ := diag.Summarise(chains)
	tau, se, _ := diag.AutocorrelationTime(chains)
	fmt.Printf("R-hat %.2f, error of the mean %.2f, tau %.0f ± %.1f\n", summary.RHat, summary.MeanSE, tau, se)
	// Output: R-hat 1.00, error of the mean 0.01, tau 3 ± 0.1
}
