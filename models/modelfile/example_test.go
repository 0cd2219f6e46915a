package modelfile_test

import (
	"context"
	"fmt"
	"log"

	"github.com/tempera-smc/tempera/models/modelfile"
	"github.com/tempera-smc/tempera/models/ssm"
	"github.com/tempera-smc/tempera/smc"
)

func Example() {
	file, err := modelfile.Parse("counts.smc", []byte(`
		data accidents
		param rate ~ gamma(2, 1)
		observe {
			accidents ~ poisson(rate)
		}`))
	if err != nil {
		log.Fatal(err)
	}
	columns := map[string][]float64{"accidents": {4, 1, 3, 5, 3}}
	model, err := file.Compile(modelfile.Settings{Columns: columns})
	if err != nil {
		log.Fatal(err)
	}
	data, err := file.Data(columns)
	if err != nil {
		log.Fatal(err)
	}
	binding, err := model.Bind(context.Background(), data, ssm.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	result, err := smc.Run(context.Background(), binding.Problem, smc.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s likelihood: rate %.1f, log evidence %.1f\n", binding.Filter, result.Parameters[0].Mean, result.LogEvidence)
	// Output: exact likelihood: rate 3.0, log evidence -10.3
}

func ExampleParse() {
	_, err := modelfile.Parse("walk.smc", []byte(`data y
initial { x ~ normal(0, 1) }
transition { x ~ normal(x, 1) }
observe { y ~ normal(x, 1) }`))
	fmt.Println(err)
	// Output:
	// walk.smc:3:25: x has no value yet at this row: write prev(x) for the last row's, or assign x on an earlier line
	//     transition { x ~ normal(x, 1) }
	//                             ^
}
