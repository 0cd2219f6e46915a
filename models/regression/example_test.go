package regression_test

import (
	"context"
	"fmt"
	"log"

	"github.com/tempera-smc/tempera/models/regression"
	"github.com/tempera-smc/tempera/smc"
)

func ExampleLinear() {
	model, err := regression.Linear(regression.Data{
		Y:     []float64{3.1, 4.9, 7.0, 9.1, 10.9, 13.0, 15.1, 16.9},
		X:     [][]float64{{1, 2, 3, 4, 5, 6, 7, 8}},
		Names: []string{"dose"},
	})
	if err != nil {
		log.Fatal(err)
	}
	problem, err := model.Problem(nil, nil) // default priors, nothing fixed
	if err != nil {
		log.Fatal(err)
	}
	result, err := smc.Run(context.Background(), problem, smc.Settings{Particles: 200})
	if err != nil {
		log.Fatal(err)
	}
	for _, p := range result.Parameters {
		fmt.Printf("%s %.0f\n", p.Name, p.Mean)
	}
	// Output:
	// intercept 1
	// dose 2
	// sigma 0
}

func ExampleModel_Predict() {
	doses := [][]float64{{0, 1, 2}}
	model, err := regression.Logit(regression.Data{X: doses})
	if err != nil {
		log.Fatal(err)
	}
	chances := make([]float64, 3)
	if err := model.Predict(chances, []float64{-2, 2}, doses); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.2f\n", chances)
	// Output: [0.12 0.50 0.88]
}
