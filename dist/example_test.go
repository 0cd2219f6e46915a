package dist_test

import (
	"fmt"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tempera-smc/tempera/dist"
)

func ExampleNewPrior() {
	prior, err := dist.NewPrior(
		dist.Param{Name: "mu", Prior: dist.Normal(0, 2)},
		dist.Param{Name: "top", Prior: dist.Gamma(2, 4)},
		dist.Param{Name: "sigma", Text: "uniform(0, top)", Given: func(earlier []float64) dist.Distribution {
			return dist.Uniform(0, earlier[1])
		}},
	)
	if err != nil {
		fmt.Println(err)
		return
	}
	theta := make([]float64, prior.Dim())
	logDensity := prior.Constrain(theta, []float64{1, 0, 0})
	fmt.Printf("%q\n%v %.4f\n", prior.Describe(), theta, logDensity)
	// Output:
	// ["mu ~ normal(0, 2)" "top ~ gamma(2, 4)" "sigma ~ uniform(0, top)"]
	// [1 1 0.5] -4.3508
}

func ExampleParse() {
	d, _ := dist.Parse("normal(0, 1) in (0, inf)")
	fmt.Printf("%v: %.4f\n", d, d.LogDensity(0))
	_, err := dist.Parse("gama(2, 4)")
	fmt.Println(err)
	// Output:
	// normal(0, 1) in (0, inf): -0.2258
	// unknown distribution "gama"; did you mean gamma?
}

func ExampleAdapt() {
	d := dist.Adapt(distuv.Weibull{K: 2, Lambda: 1})
	fmt.Printf("%v on %v: %.4f\n", d, d.Support(), d.LogDensity(1))
	// Output: distuv.Weibull{K:2 Lambda:1} on {0 +Inf false}: -0.3069
}

func ExampleFamily_AddLogDensity() {
	poisson, _ := dist.Lookup("poisson")
	logWeights := make([]float64, 3)
	poisson.AddLogDensity(logWeights, dist.Scalar(2), dist.Column([]float64{1, 2, -1}))
	fmt.Printf("%.4f\n", logWeights)
	// Output: [-1.6931 -1.3069 -Inf]
}
