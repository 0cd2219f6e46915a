package moves

import (
	"errors"
	"fmt"
)

// Check reports whether the kernel is valid for the target.
func Check(kernel Kernel, target *Target) error {
	if kernel == nil || target == nil || target.Dim < 1 || target.Evaluate == nil {
		return errors.New("a move needs a kernel, and a target with a dimension and a density")
	}
	for _, j := range target.Integers {
		if j < 0 || j >= target.Dim {
			return fmt.Errorf("the integer coordinate %d is not among the target's 0 to %d", j, target.Dim-1)
		}
	}
	if target.Noisy && !kernel.Traits().AllowsNoise {
		culprit := refusingNoise(kernel)
		return fmt.Errorf("the %s move is not valid when the likelihood is only estimated, as by a particle filter: "+
			"choose auto, or its pseudo-marginal twin, %s", culprit.Traits().Name, twin(culprit).Traits().Name)
	}
	for _, part := range flatten(kernel) {
		if c, ok := part.(checker); ok {
			if err := c.check(target); err != nil {
				return fmt.Errorf("the %s move: %w", part.Traits().Name, err)
			}
		}
	}
	return nil
}

// checker is a kernel that can refuse a target before any work is done.
type checker interface {
	check(target *Target) error
}

// refusingNoise finds the part that keeps a kernel from allowing noise.
func refusingNoise(kernel Kernel) Kernel {
	if c, ok := kernel.(composite); ok {
		for _, part := range c.parts() {
			if !part.Traits().AllowsNoise {
				return refusingNoise(part)
			}
		}
	}
	return kernel
}

// twin is the pseudo-marginal kernel that is most like one for exact densities.
func twin(kernel Kernel) Kernel {
	switch kernel.(type) {
	case DirectionalSlice, RecursiveGaussian:
		return HeldNoise{DirectionalSlice{}}
	case EllipticalSlice:
		return HeldNoise{EllipticalSlice{}}
	case Slice:
		return HeldNoise{Slice{}}
	case MALA, HMC, NUTS:
		return ParticleLangevin{}
	}
	return PseudoHamiltonianSlice{}
}
