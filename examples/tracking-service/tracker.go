package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"net/http"
	"os"
	"sync"

	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/models/ssm"
)

// A tracker is a live filter and the file that holds its latest state.
type tracker struct {
	mu     sync.Mutex // a Filter is not safe for concurrent use
	filter *filters.Filter
	path   string
}

// targetModel has the target start about 10 to the east, heading north. Its parameters would come from an earlier fit.
func targetModel() (filters.Model, error) {
	const sigmaVelocity, sigmaBearing = 0.01, 0.02
	spec, err := ssm.New("bearings", filters.Data{}, map[string]float64{"east0": 10, "v_north0": 0.2})
	if err != nil {
		return filters.Model{}, err
	}
	return spec.Model([]float64{sigmaVelocity, sigmaBearing}), nil
}

func openTracker(path string) (*tracker, error) {
	model, err := targetModel()
	if err != nil {
		return nil, err
	}
	filter, err := filters.New(model, filters.Settings{Particles: 5000})
	if err != nil {
		return nil, err
	}
	t := &tracker{filter: filter, path: path}
	if err = t.load(); errors.Is(err, fs.ErrNotExist) {
		err = t.save()
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return t, nil
}

func (t *tracker) load() error {
	file, err := os.Open(t.path)
	if err != nil {
		return err
	}
	defer file.Close()
	return t.filter.Load(file)
}

// save writes beside the file and then renames, so that a crash leaves the old state or the new one.
func (t *tracker) save() error {
	file, err := os.Create(t.path + ".new")
	if err != nil {
		return err
	}
	if err := errors.Join(t.filter.Save(file), file.Sync(), file.Close()); err != nil {
		return err
	}
	return os.Rename(file.Name(), t.path)
}

// A reading is one time step. Without a bearing, the target was not seen.
type reading struct {
	Bearing *float64 `json:"bearing"`
}

// An estimate lists east, north and their velocities.
type estimate struct {
	Step int       `json:"step"`
	Mean []float64 `json:"mean"`
	SD   []float64 `json:"sd"`
	// LogScore is the log density of this bearing given the earlier ones. A very low one suggests another target.
	LogScore float64  `json:"log_score"`
	Warnings []string `json:"warnings,omitempty"`
}

// observe takes a bearing, or NaN. If the new state cannot be saved it goes back to the old, so the client can try again.
func (t *tracker) observe(bearing float64) (estimate, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	var summary filters.Summary
	score, err := t.filter.Step([]float64{bearing}, nil)
	if err == nil {
		err = t.filter.Summarise(&summary, 0)
	}
	if err == nil {
		err = t.save()
	}
	if err != nil {
		return estimate{}, errors.Join(err, t.load())
	}
	return estimate{t.filter.Rows(), summary.Mean, summary.SD, score, t.filter.Warnings()}, nil
}

func (t *tracker) routes() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("POST /bearings", func(w http.ResponseWriter, r *http.Request) {
		var in reading
		decoder, bearing := json.NewDecoder(http.MaxBytesReader(w, r.Body, 1024)), math.NaN()
		decoder.DisallowUnknownFields()
		err := decoder.Decode(&in)
		if in.Bearing != nil {
			bearing = *in.Bearing
		}
		if err != nil || math.Abs(bearing) > 2*math.Pi {
			http.Error(w, `send {"bearing": radians}, or {} for a step without one`, http.StatusBadRequest)
			return
		}
		out, err := t.observe(bearing)
		if err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
			return
		}
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(out) // it fails only if the client has gone
	})
	return mux
}
