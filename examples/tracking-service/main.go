// Command tracking-service follows a target from its bearings, over HTTP, and carries on after a restart as if it had
// never stopped.
//
//	go run ./examples/tracking-service -state track.bin
//	curl -d '{"bearing": 0.02}' localhost:8080/bearings
package main

import (
	"flag"
	"log"
	"net/http"
	"time"
)

func main() {
	address := flag.String("listen", "localhost:8080", "the address to serve on")
	path := flag.String("state", "track.bin", "the file that keeps the filter")
	flag.Parse()
	t, err := openTracker(*path)
	if err != nil {
		log.Fatal(err)
	}
	server := http.Server{Addr: *address, Handler: t.routes(), ReadTimeout: 5 * time.Second}
	log.Fatal(server.ListenAndServe())
}
