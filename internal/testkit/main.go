package testkit

import (
	"flag"
	"os"
	"testing"
)

// Main runs a package's tests with its property tests seeded, and shortened under -short.
// The command line can still override both.
func Main(m *testing.M) {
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
	os.Exit(m.Run())
}
