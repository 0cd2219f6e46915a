package main

import (
	"encoding/json"
	"fmt"
	"math"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/tempera-smc/tempera/filters"
)

func serve(t *testing.T, path string) *httptest.Server {
	t.Helper()
	tracker, err := openTracker(path)
	if err != nil {
		t.Fatal(err)
	}
	server := httptest.NewServer(tracker.routes())
	t.Cleanup(server.Close)
	return server
}

func post(t *testing.T, server *httptest.Server, body string, status int) (e estimate) {
	t.Helper()
	response, err := server.Client().Post(server.URL+"/bearings", "application/json", strings.NewReader(body))
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	if response.StatusCode != status {
		t.Fatalf("%s gave %s", body, response.Status)
	}
	if err := json.NewDecoder(response.Body).Decode(&e); err != nil && status == http.StatusOK {
		t.Fatal(err)
	}
	return e
}

func TestARestartChangesNothing(t *testing.T) {
	const steps = 20
	model, err := targetModel()
	if err != nil {
		t.Fatal(err)
	}
	data, truth, err := filters.Simulate(t.Context(), model, steps, nil, 1)
	if err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(t.TempDir(), "track.bin")
	steady, restarted := serve(t, path+".steady"), serve(t, path)
	var last estimate
	for step, bearing := range data.Y[0] {
		body := fmt.Sprintf(`{"bearing": %v}`, bearing)
		if step == 9 {
			body = "{}"
			restarted.Close()
			restarted = serve(t, path)
		}
		last = post(t, restarted, body, http.StatusOK)
		if diff := cmp.Diff(post(t, steady, body, http.StatusOK), last); diff != "" {
			t.Fatal(diff)
		}
	}
	for j, state := range truth {
		if math.Abs(last.Mean[j]-state[steps-1]) > 3.5*last.SD[j] {
			t.Errorf("state %d is %v, and its estimate %v ± %v", j, state[steps-1], last.Mean[j], last.SD[j])
		}
	}
	if miss := math.Atan2(last.Mean[1], last.Mean[0]) - math.Atan2(truth[1][steps-1], truth[0][steps-1]); math.Abs(miss) > 0.04 {
		t.Errorf("the estimate lies %v radians from the target", miss)
	}
}

func TestAFailedRequestLeavesTheTrackAsItWas(t *testing.T) {
	path := filepath.Join(t.TempDir(), "track.bin")
	server := serve(t, path)
	for _, body := range []string{"north", `{"bearing": 90}`, `{"baering": 0}`} {
		post(t, server, body, http.StatusBadRequest)
	}
	if err := os.Mkdir(path+".new", 0o700); err != nil { // in the way of saving
		t.Fatal(err)
	}
	post(t, server, `{"bearing": 0}`, http.StatusInternalServerError)
	if err := os.Remove(path + ".new"); err != nil {
		t.Fatal(err)
	}
	if got := post(t, server, `{"bearing": 0}`, http.StatusOK); got.Step != 1 {
		t.Errorf("the first good bearing is step %d", got.Step)
	}

	if err := os.Truncate(path, 100); err != nil {
		t.Fatal(err)
	}
	if _, err := openTracker(path); err == nil {
		t.Error("a truncated state was accepted")
	}
}
