// Package layout_test holds the module to the layers of docs/architecture.md.
package layout_test

import (
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/tempera-smc/tempera/internal/testkit"
)

const module = "github.com/tempera-smc/tempera/"

// layers lists folders from the bottom up. A package imports only from lower layers, and from its own folder.
var layers = [][]string{
	{"vec"}, {"dist"}, {"particles"}, {"diag"}, {"moves"}, {"filters"}, {"models"}, {"smc"}, {"mcmc"},
	{"models/ssm", "models/regression"}, {"models/modelfile"}, {"cluster"}, {"internal"}, {"cmd", "examples"},
}

// place returns the most specific folder that holds a package, and its layer.
func place(path string) (folder string, layer int) {
	for i, folders := range layers {
		for _, f := range folders {
			if (path == f || strings.HasPrefix(path, f+"/")) && len(f) > len(folder) {
				folder, layer = f, i
			}
		}
	}
	return folder, layer
}

// list maps each of the module's packages to one of go list's fields.
func list(t *testing.T, field string) map[string][]string {
	command := exec.Command("go", "list", "-f", `{{.ImportPath}} {{join .`+field+` " "}}`, "./...")
	command.Dir = testkit.Root(t)
	out, err := command.Output()
	if err != nil {
		t.Fatal(err)
	}
	packages := map[string][]string{}
	for line := range strings.Lines(string(out)) {
		fields := strings.Fields(line)
		packages[strings.TrimPrefix(fields[0], module)] = fields[1:]
	}
	if len(packages["smc"]) == 0 {
		t.Fatalf("go list gave no %s for smc", field)
	}
	return packages
}

func TestPackagesImportOnlyLowerLayers(t *testing.T) {
	for path, imports := range list(t, "Imports") {
		folder, layer := place(path)
		if folder == "" {
			t.Errorf("%s is in no layer", path)
		}
		for _, imported := range imports {
			if imported == "C" {
				t.Errorf("%s uses cgo", path)
			}
			if own, ok := strings.CutPrefix(imported, module); ok {
				if itsFolder, itsLayer := place(own); itsFolder != folder && itsLayer >= layer {
					t.Errorf("%s imports %s, which is not below it", path, own)
				}
			}
		}
	}
}

func TestTheLibraryCompilesNoEdgeDependency(t *testing.T) {
	core := []string{module, "gonum.org/v1/gonum/", "golang.org/x/sync/", "golang.org/x/sys/", "github.com/rs/zerolog", "github.com/mattn/"}
	_, edge := place("cluster")
	for path, dependencies := range list(t, "Deps") {
		if _, layer := place(path); layer >= edge {
			continue
		}
		for _, dependency := range dependencies {
			host, _, _ := strings.Cut(dependency, "/")
			standard := !strings.Contains(host, ".")
			if !standard && !slices.ContainsFunc(core, func(prefix string) bool { return strings.HasPrefix(dependency, prefix) }) {
				t.Errorf("%s compiles %s", path, dependency)
			}
		}
	}
}
