package server_test

import (
	"context"
	"fmt"
	"log"
	"strings"

	"github.com/tempera-smc/tempera/cluster/server"
)

// Workers connect to the URL. The example of package cluster goes on to a run.
func ExampleStart() {
	nats, err := server.Start(context.Background(), server.Settings{Address: "127.0.0.1:0"}) // any free port
	if err != nil {
		log.Fatal(err)
	}
	defer nats.Close()
	fmt.Println(strings.HasPrefix(nats.URL(), "nats://127.0.0.1:"))
	// Output: true
}
