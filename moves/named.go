package moves

import (
	"fmt"
	"strings"
)

// catalogue lists the kernels that need no settings.
func catalogue() []Kernel {
	return []Kernel{
		Auto{},
		HamiltonianSlice{}, HamiltonianSlice{Gaussian: true}, DirectionalSlice{},
		RandomWalk{}, Independent{},
		PseudoHamiltonianSlice{},
	}
}

// Names lists the kernels that [Named] knows.
func Names() []string {
	var names []string
	for _, kernel := range catalogue() {
		names = append(names, kernel.Traits().Name)
	}
	return names
}

// Named returns the kernel whose Traits().Name is name.
func Named(name string) (Kernel, error) {
	for _, kernel := range catalogue() {
		if kernel.Traits().Name == name {
			return kernel, nil
		}
	}
	hint := "."
	if guess := mostAlike(name, Names()); guess != "" {
		hint = fmt.Sprintf(": did you mean %q?", guess)
	}
	return nil, fmt.Errorf("there is no move named %q%s The moves are %s", name, hint, strings.Join(Names(), ", "))
}

// mostAlike returns the name that shares most of its letter pairs with word, or "" if none comes near.
// Unlike an edit distance, this finds a name from one of its words.
func mostAlike(word string, names []string) (best string) {
	word = " " + strings.NewReplacer("_", "-", " ", "-").Replace(strings.ToLower(word)) + " "
	bestShare := 0.35
	for _, name := range names {
		shared := 0
		for i := range len(name) + 1 {
			if strings.Contains(word, (" " + name + " ")[i:i+2]) {
				shared++
			}
		}
		if share := 2 * float64(shared) / float64(len(word)+len(name)); share > bestShare {
			best, bestShare = name, share
		}
	}
	return best
}
