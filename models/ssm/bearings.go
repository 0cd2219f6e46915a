package ssm

import (
	"fmt"
	"math"

	"github.com/tempera-smc/tempera/dist"
	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/vec"
)

func bearings() Builtin {
	return Builtin{
		Name: "bearings", Summary: "A target that moves in a plane, tracked from the origin by its bearing alone", Observed: 1,
		Equations: []string{
			"east[1] ~ normal(east0, position0_sd); v_east[1] ~ normal(v_east0, velocity0_sd)",
			"v_east[t] ~ normal(v_east[t-1], sigma_velocity)",
			"east[t] ~ normal(east[t-1] + (v_east[t-1] + v_east[t]) / 2, sigma_velocity / sqrt(12))",
			"north and v_north likewise",
			"y[t] = atan2(north[t], east[t]) + e[t], in radians and modulo 2 pi; e[t] ~ normal(0, sigma_bearing) in (-pi, pi)",
		},
		Scaling: "Bearings do not show distance, so the constants set its unit. The prior of sigma_velocity has a fifth of velocity0_sd as its mean.",
		build:   buildBearings,
	}
}

func buildBearings(b *builder) Spec {
	sin, cos := math.Sincos(orZero(b.y.first()))
	t := track{mean: [4]float64{
		b.constant("east0", math.Round(1000*cos)/100, anyNumber(), "mean position at row 1; by default 10 away along the first bearing"),
		b.constant("north0", math.Round(1000*sin)/100, anyNumber(), "its other coordinate"),
		b.constant("v_east0", 0, anyNumber(), "mean velocity at row 1, in distance per row"),
		b.constant("v_north0", 0, anyNumber(), "its other coordinate"),
	}}
	position := b.constant("position0_sd", 1, atLeast0(), "standard deviation of each coordinate of the position at row 1")
	velocity := b.constant("velocity0_sd", 0.1, atLeast0(), "the same for the velocity")
	t.sd = [4]float64{position, position, velocity, velocity}
	b.param("sigma_velocity", dist.Gamma(2, rounded(10/firstScale(velocity, 0.1))))
	b.param("sigma_bearing", dist.Gamma(2, 40))
	return Spec{States: []string{"east", "north", "v_east", "v_north"}, CheckData: checkRadians, Model: func(theta []float64) filters.Model {
		t := t
		t.push, t.blur = scale(theta[0]), scale(theta[1])
		if t.logMass = math.Log(math.Erf(math.Pi / (math.Sqrt2 * t.blur))); math.IsNaN(t.push + t.blur) {
			t.sd[0] = math.NaN()
		}
		return filters.Model{
			States: 4, Observed: 1, Initial: t.initial, Transition: t.transition, InitialDensity: t.initialDensity,
			TransitionDensity: t.transitionDensity, LogDensity: t.logDensity, Simulate: t.simulate, LookAhead: t.lookAhead,
		}
	}}
}

func checkRadians(data filters.Data) ([]string, error) {
	for row, y := range data.Y[0] {
		if math.Abs(y) > 2*math.Pi+0.01 {
			return nil, fmt.Errorf("row %d holds the bearing %v: give radians anticlockwise from east, not degrees", row+1, y)
		}
	}
	return nil, nil
}

// A track has white noise for its acceleration, integrated exactly over a row.
// Unlike a push that is constant within the row, that leaves a transition density for smoothers to use.
type track struct {
	mean, sd   [4]float64
	push, blur float64 // sigma_velocity and sigma_bearing
	logMass    float64 // of the bearing's noise within ±π
}

const sqrt12 = 3.4641016151377544

func (t *track) initial(b *filters.Block) {
	for j, x := range b.State {
		b.Rand.Normals(x)
		vec.Affine(x, x, t.sd[j], t.mean[j])
	}
}

func (t *track) initialDensity(b *filters.Block, dst []float64) {
	residuals := b.Scratch(0)
	for j, x := range b.State {
		vec.Affine(residuals, x, 1, -t.mean[j])
		addLogNormal(dst, residuals, t.sd[j])
	}
}

func (t *track) transition(b *filters.Block) {
	z := b.Scratch(0)
	for axis := range 2 {
		position, velocity := b.State[axis], b.State[axis+2]
		b.Rand.Normals(z)
		vec.AddAffine2(position, 1, velocity, t.push/2, z, 0)
		vec.AddScaled(velocity, velocity, t.push, z)
		b.Rand.Normals(z)
		vec.AddScaled(position, position, t.push/sqrt12, z)
	}
}

func (t *track) transitionDensity(b *filters.Block, dst []float64) {
	residuals := b.Scratch(0)
	for axis := range 2 {
		velocity, before := b.State[axis+2], b.Previous[axis+2]
		vec.Sub(residuals, velocity, before)
		addLogNormal(dst, residuals, t.push)
		vec.Sub(residuals, b.State[axis], b.Previous[axis])
		vec.AddAffine2(residuals, -0.5, velocity, -0.5, before, 0)
		addLogNormal(dst, residuals, t.push/sqrt12)
	}
}

// miss returns the angle from the observed bearing to each position, within ±π. It turns the plane so that the bearing
// lies along the axis, which leaves nothing to wrap. It uses scratch columns 0 and 1.
func miss(b *filters.Block, east, north []float64) []float64 {
	sin, cos := math.Sincos(b.Row.Y[0])
	across, along := b.Scratch(0), b.Scratch(1)
	vec.Affine2(across, cos, north, -sin, east, 0)
	vec.Affine2(along, cos, east, sin, north, 0)
	vec.Atan2(across, across, along)
	return across
}

func (t *track) logDensity(b *filters.Block, logWeights []float64) {
	vec.AddSquare(logWeights, -0.5/(t.blur*t.blur), miss(b, b.State[0], b.State[1]), -halfLog2Pi-math.Log(t.blur)-t.logMass)
}

// lookAhead scores the position that the velocity alone would reach, allowing for the angle that the noise spans there.
func (t *track) lookAhead(b *filters.Block, dst []float64) {
	east, north := b.Scratch(2), b.Scratch(3)
	vec.Add(east, b.State[0], b.State[2])
	vec.Add(north, b.State[1], b.State[3])
	angle, spread := miss(b, east, north), b.Scratch(1)
	noise := t.push * t.push / 3
	vec.Mul(east, east, east)
	vec.AddSquare(east, 1, north, noise)
	vec.Fill(spread, 2*noise)
	vec.Div(spread, spread, east)
	vec.Affine(spread, spread, 1, t.blur*t.blur)
	vec.Mul(angle, angle, angle)
	vec.Div(angle, angle, spread)
	vec.Log(spread, spread)
	vec.AddAffine2(dst, -0.5, angle, -0.5, spread, -halfLog2Pi)
}

func (t *track) simulate(b *filters.Block, y [][]float64) {
	noise := b.Scratch(0)
	b.Rand.Normals(noise)
	vec.Atan2(y[0], b.State[1], b.State[0])
	for i, z := range noise {
		e := t.blur * z
		if math.Abs(e) > math.Pi {
			e = dist.Normal(0, t.blur).Truncate(-math.Pi, math.Pi).Draw(b.Rand)
		}
		if y[0][i] += e; math.Abs(y[0][i]) > math.Pi {
			y[0][i] -= math.Copysign(2*math.Pi, y[0][i])
		}
	}
}
