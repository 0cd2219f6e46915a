package moves

import (
	"fmt"
	"strings"
)

// catalogue lists the kernels that need no settings.
func catalogue() []Kernel {
	return []Kernel{
		Auto{},
		HamiltonianSlice{}, HamiltonianSlice{Gaussian: true}, EllipticalSlice{}, EllipticalMetropolis{},
		DirectionalSlice{}, Slice{}, Slice{Doubling: true}, Slice{Eigenvectors: true}, Slice{Eigenvectors: true, Doubling: true},
		RecursiveGaussian{}, RecursiveGaussian{Directional: true},
		RandomWalk{}, MetropolisSlice{}, Independent{}, DifferentialEvolution{}, Snooker{}, TWalk{},
		MALA{}, HMC{}, NUTS{},
		PseudoHamiltonianSlice{}, PseudoHamiltonianSlice{Gaussian: true},
		PseudoHamiltonianSlice{Truncated: true}, PseudoHamiltonianSlice{Zeta: 1},
		HeldNoise{DirectionalSlice{}}, HeldNoise{EllipticalSlice{}}, HeldNoise{Slice{}},
		Correlated{}, ParticleLangevin{},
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

// Named returns the kernel whose Traits().Name is name. Beside [Names] it reads cycle(A,B), mixture(A,B) and
// held-noise(A). A kernel with functions or settings of your own has a name that Named refuses.
func Named(name string) (Kernel, error) {
	for _, kernel := range catalogue() {
		if kernel.Traits().Name == name {
			return kernel, nil
		}
	}
	if head, rest, ok := strings.Cut(name, "("); ok && strings.HasSuffix(rest, ")") {
		return namedComposite(head, rest[:len(rest)-1])
	}
	hint := "."
	if guess := mostAlike(name, Names()); guess != "" {
		hint = fmt.Sprintf(": did you mean %q?", guess)
	}
	return nil, fmt.Errorf("there is no move named %q%s The moves are %s", name, hint, strings.Join(Names(), ", "))
}

func namedComposite(head, list string) (Kernel, error) {
	const longest = 1000
	if len(list) > longest {
		return nil, fmt.Errorf("the name of a move may have %d characters at most", longest)
	}
	var parts []Kernel
	depth, start := 0, 0
	for i, letter := range list + "," {
		switch {
		case letter == '(':
			depth++
		case letter == ')':
			depth--
		case letter == ',' && depth == 0:
			part, err := Named(strings.TrimSpace(list[start:i]))
			if err != nil {
				return nil, err
			}
			parts, start = append(parts, part), i+1
		}
	}
	switch {
	case depth != 0:
		return nil, fmt.Errorf("the brackets of the move %s(%s) do not match", head, list)
	case head == "cycle":
		return Cycle(parts), nil
	case head == "mixture":
		return Mixture{Kernels: parts}, nil
	case head == "held-noise" && len(parts) == 1:
		return HeldNoise{parts[0]}, nil
	}
	return nil, fmt.Errorf("there is no move named %s(%s): moves combine as cycle(A,B), mixture(A,B) or held-noise(A)", head, list)
}

// suffix is the part of a kernel's name that stands for a setting.
func suffix(set bool, text string) string {
	if set {
		return text
	}
	return ""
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
