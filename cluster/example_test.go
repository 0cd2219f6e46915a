package cluster_test

import (
	"context"
	"fmt"
	"log"

	"github.com/tempera-smc/tempera/cluster"
	"github.com/tempera-smc/tempera/cluster/server"
	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/models"
	"github.com/tempera-smc/tempera/smc"
)

// One program builds the task on both sides. Here a goroutine stands in for the workers' processes.
func Example() {
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	prior, _ := dist.NewPrior(dist.Param{Name: "mu", Prior: dist.Normal(0, 1)})
	task := cluster.Task{Problem: models.Problem{Prior: prior, Likelihood: models.Exact(func(theta []float64) float64 {
		return dist.Normal(theta[0], 1).LogDensity(0)
	})}}

	nats, err := server.Start(ctx, server.Settings{Address: "127.0.0.1:0"})
	if err != nil {
		log.Fatal(err)
	}
	defer nats.Close()
	go func() { _ = cluster.Work(ctx, cluster.Only(task), cluster.Settings{URL: nats.URL()}) }()

	coordinator, err := cluster.Coordinate(ctx, task, nil, cluster.Settings{Embedded: nats})
	if err != nil {
		log.Fatal(err)
	}
	defer coordinator.Close()
	result, err := smc.Run(ctx, task.Problem, smc.Settings{Executor: coordinator})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("log evidence %.1f\n", result.LogEvidence)
	// Output: log evidence -1.3
}
