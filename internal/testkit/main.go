package testkit

import (
	"flag"
	"os"
	"testing"
)

// Main runs a package's tests with its property tests seeded, and shortened under -short.
// The command line can still override both.
func Main(m *testing.M) { os.Exit(Seeded{m}.Run()) }

// Seeded is [Main] for a harness that wants to call Run itself, as testscript does.
type Seeded struct{ M *testing.M }

// Run runs the tests, and returns the exit status.
func (s Seeded) Run() int {
	set := func(name, value string) {
		if f := flag.Lookup(name); f != nil && f.Value.String() == f.DefValue {
			_ = f.Value.Set(value) // The values are constants of the flags' own types.
		}
	}
	flag.Parse()
	set("rapid.seed", "1")
	set("rapid.nofailfile", "true")
	if testing.Short() {
		set("rapid.checks", "25")
	}
	return s.M.Run()
}
