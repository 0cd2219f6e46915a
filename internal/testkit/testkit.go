// Package testkit holds what the tests of several packages share: data, exact answers and the switch for long studies.
// It imports nothing else from this module, so any package's tests may use it.
package testkit

import (
	"encoding/csv"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"testing"
)

// Long skips a test unless TEMPERA_LONG is set.
func Long(tb testing.TB) {
	tb.Helper()
	if os.Getenv("TEMPERA_LONG") == "" {
		tb.Skip("a long study: set TEMPERA_LONG=1 to run it")
	}
}

// Root returns the folder that holds go.mod.
func Root(tb testing.TB) string {
	tb.Helper()
	dir, err := os.Getwd()
	if err != nil {
		tb.Fatal(err)
	}
	for {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
		parent := filepath.Dir(dir)
		if parent == dir {
			tb.Fatal("no go.mod above the working directory")
		}
		dir = parent
	}
}

// Shared returns the path of a file under ../shared, such as "models/sv.smc", and skips the test where it is absent.
func Shared(tb testing.TB, name string) string {
	tb.Helper()
	path := filepath.Join(Root(tb), "..", "shared", filepath.FromSlash(name))
	if _, err := os.Stat(path); err != nil {
		tb.Skipf("../shared/%s is not part of this repository and is absent here", name)
	}
	return path
}

// Data returns the path of a data file, from testdata/ or else from ../shared/data.
func Data(tb testing.TB, name string) string {
	tb.Helper()
	path := filepath.Join(Root(tb), "testdata", name)
	if _, err := os.Stat(path); err == nil {
		return path
	}
	return Shared(tb, "data/"+name)
}

// Columns reads a data file by column name. Cells that are not numbers, such as dates, become NaN.
func Columns(tb testing.TB, name string) map[string][]float64 {
	tb.Helper()
	file, err := os.Open(Data(tb, name))
	if err != nil {
		tb.Fatal(err)
	}
	defer file.Close()
	records, err := csv.NewReader(file).ReadAll()
	if err != nil {
		tb.Fatal(err)
	}
	columns := map[string][]float64{}
	for _, record := range records[1:] {
		for i, cell := range record {
			value, err := strconv.ParseFloat(cell, 64)
			if err != nil {
				value = math.NaN()
			}
			columns[records[0][i]] = append(columns[records[0][i]], value)
		}
	}
	return columns
}

// Posterior is the shape of most entries of reference.json.
type Posterior struct {
	LogEvidence   float64            `json:"log_evidence"`
	LogEvidenceSE float64            `json:"log_evidence_se"`
	Mean          map[string]float64 `json:"mean"`
	SD            map[string]float64 `json:"sd"`
}

// Reference returns one entry of reference.json, the answers computed without SMC.
func Reference[T any](tb testing.TB, key string) T {
	tb.Helper()
	text, err := os.ReadFile(Shared(tb, "data/reference.json"))
	if err != nil {
		tb.Fatal(err)
	}
	var entries map[string]json.RawMessage
	if err := json.Unmarshal(text, &entries); err != nil {
		tb.Fatal(err)
	}
	var entry T
	if err := json.Unmarshal(entries[key], &entry); err != nil {
		tb.Fatalf("reference %q: %v", key, err)
	}
	return entry
}
