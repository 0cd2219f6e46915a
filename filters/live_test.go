package filters_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/tempera-smc/tempera/filters"
	"github.com/tempera-smc/tempera/internal/testkit"
	"github.com/tempera-smc/tempera/particles"
)

func rowOf(columns [][]float64, row int) (values []float64) {
	for _, column := range columns {
		values = append(values, column[row])
	}
	return values
}

type setup struct {
	model    filters.Model
	settings filters.Settings
}

func setups() map[string]setup {
	all := map[string]setup{
		"scalar Kalman":  {nileModel(), filters.Settings{}},
		"diffuse Kalman": {seasonal(12, 1e12), filters.Settings{Lag: 2}},
		"lags":           {autoregression(), filters.Settings{}},
		"marginal":       {marginalised(), filters.Settings{Particles: 600}},
		"sorted":         {coupled(), filters.Settings{Method: filters.Bootstrap, Particles: 600, Sorted: true}},
		"plain":          {plainScalar(1, 1, 1, 1).Model(), filters.Settings{Particles: 50, Resampling: particles.Residual}},
	}
	for method := filters.Kalman; method <= filters.ABC; method++ {
		all[method.String()] = setup{coupled(), filters.Settings{
			Method: method, Particles: 600, Lag: 3, Noise: particles.NewNoise(5), ABC: filters.Approximation{Epsilon: 1, Draws: 2, Perturb: true},
		}}
	}
	return all
}

// One pooled filter meets every model in turn, is looked at, saved and loaded at every row, and must not notice.
func TestSteppingSavingAndPoolingKeepTheBits(t *testing.T) {
	var pooled filters.Filter
	for name, c := range setups() {
		data := simulate(t, c.model, 16, 1)
		data.Y[0][6] = nan
		whole, want := must(filters.New(c.model, c.settings)), make([]float64, data.Rows())
		must(whole.Run(t.Context(), data, want))
		succeed(t, pooled.Reset(c.model, c.settings))
		for row := range want {
			var saved bytes.Buffer
			succeed(t, pooled.Save(&saved))
			succeed(t, pooled.Reset(c.model, c.settings))
			succeed(t, pooled.Load(&saved))
			succeed(t, pooled.Predict(new(filters.Prediction), nil, rowOf(data.X, row)))
			near(t, fmt.Sprint(name, " at row ", row), must(pooled.Step(rowOf(data.Y, row), rowOf(data.X, row))), want[row], 0)
			succeed(t, pooled.Summarise(&filters.Summary{Probabilities: []float64{0.5}}, 0))
		}
		var got, wanted filters.Summary
		succeed(t, errors.Join(pooled.Summarise(&got, c.settings.Lag), whole.Summarise(&wanted, c.settings.Lag)))
		if !cmp.Equal(got, wanted) || pooled.LogLikelihood() != whole.LogLikelihood() || pooled.Missing() != whole.Missing() {
			t.Errorf("%s: %v, want %v", name, got, wanted)
		}
	}
}

func TestSavedFiltersOfVersion1Open(t *testing.T) {
	for _, method := range []filters.Method{filters.Kalman, filters.Bootstrap} {
		settings := filters.Settings{Method: method, Particles: 20, Lag: 2}
		loaded := must(filters.New(nileModel(), settings))
		succeed(t, loaded.Load(bytes.NewReader(must(os.ReadFile(fmt.Sprintf("testdata/%v-v1.snapshot", method))))))
		got := must(loaded.Run(t.Context(), nile(t).Slice(70, 100), nil))
		near(t, "log likelihood", got, logLikelihood(t, nileModel(), nile(t), settings), 1e-9)
	}
}

func TestLoadRefusesAnotherFilter(t *testing.T) {
	var saved bytes.Buffer
	succeed(t, must(filters.New(nileModel(), filters.Settings{Method: filters.Bootstrap})).Save(&saved))
	f := must(filters.New(nileModel(), filters.Settings{}))
	must(f.Step([]float64{1000}, nil))
	fails(t, f.Load(bytes.NewReader(saved.Bytes())), "other settings", "bootstrap")
	fails(t, f.Load(bytes.NewReader(saved.Bytes()[:90])), "truncated")
	if f.Rows() != 1 {
		t.Error("a refused load changed the filter")
	}
}

func TestSameBitsForAnyNumberOfWorkers(t *testing.T) {
	data := withGaps(simulate(t, coupled(), 12, 1))
	for method := filters.Bootstrap; method <= filters.ABC; method++ {
		var first []float64
		for _, workers := range []int{1, 2, 7} {
			settings := filters.Settings{
				Method: method, Particles: 15001, Workers: workers, Threshold: 0.8, Sorted: method == filters.Guided, ABC: filters.Approximation{Epsilon: 1},
			}
			f, got := must(filters.New(coupled(), settings)), make([]float64, data.Rows())
			must(f.Run(t.Context(), data, got))
			got = append(got, must(f.Step([]float64{0, 1}, []float64{0})))
			state, _, err := f.Particles()
			succeed(t, err)
			if got = append(got, state[1]...); workers == 1 {
				first = got
			} else if !slices.Equal(got, first) {
				t.Errorf("%v differs with %d workers", method, workers)
			}
		}
	}
}

func TestNoAllocationPerRow(t *testing.T) {
	for name, c := range setups() {
		data := simulate(t, c.model, 10, 1)
		f, y, x := must(filters.New(c.model, c.settings)), rowOf(data.Y, 9), rowOf(data.X, 9)
		summary, prediction := &filters.Summary{Probabilities: []float64{0.1, 0.9}}, new(filters.Prediction)
		allocations := testing.AllocsPerRun(1, func() {
			succeed(t, f.Reset(c.model, c.settings))
			must(f.Run(t.Context(), data, nil))
			must(f.Step(y, x))
			succeed(t, f.Summarise(summary, c.settings.Lag))
			succeed(t, f.Predict(prediction, y, x))
		})
		if allocations != 0 {
			t.Errorf("%s allocates %v times", name, allocations)
		}
	}
}

func heapInUse() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

func checkFlatMemory(t *testing.T, rows int) {
	for _, method := range []filters.Method{filters.Kalman, filters.Bootstrap} {
		f := must(filters.New(scalar(0, 1, 0.9, 1, 1), filters.Settings{Method: method, Particles: 64, Lag: 3}))
		y, early := make([]float64, 1), 0.0
		for row := range rows {
			if y[0] = math.Sin(float64(row)); row%1000 == 999 {
				y[0] = 100 // warnings must not pile up either
			}
			if must(f.Step(y, nil)); row == 2000 {
				early = heapInUse()
			}
		}
		growth := heapInUse() - early
		t.Logf("%v: the heap grew by %.0f bytes over %d rows", method, growth, f.Rows())
		if growth > 32<<10 || math.IsInf(f.LogLikelihood(), 0) {
			t.Errorf("%v: log likelihood %v", method, f.LogLikelihood())
		}
		mentions(t, f.Warnings(), "1000", "more")
	}
}

func TestAStreamRunsInFlatMemory(t *testing.T) { checkFlatMemory(t, scaled(80_000)) }

func TestTenMillionRowsRunInFlatMemory(t *testing.T) {
	testkit.Long(t)
	checkFlatMemory(t, 10_000_000)
}

func TestAMillionParticlesTakeUnder100MB(t *testing.T) {
	before := heapInUse()
	f := must(filters.New(volatility(0, 0.9, 1), filters.Settings{Particles: 1_000_000, Threshold: 1}))
	must(f.Run(t.Context(), series(1, 2), nil))
	succeed(t, f.Summarise(&filters.Summary{Probabilities: []float64{0.5}}, 0))
	used := (heapInUse() - before) / 1e6
	if t.Logf("%.0f MB for %d rows, with quantiles", used, f.Rows()); used > 100 {
		t.Error("too much memory")
	}
}

func TestAPanicBecomesAnErrorAndLeavesNoGoroutine(t *testing.T) {
	model := volatility(0, 0.9, 1)
	model.Transition = func(b *filters.Block) {
		if b.Row.Index == 2 {
			panic("out of range")
		}
	}
	before := runtime.NumGoroutine()
	for _, workers := range []int{1, 4} {
		f := must(filters.New(model, filters.Settings{Particles: 10000, Workers: workers}))
		_, err := f.Run(t.Context(), series(1, 1, 1, 1), nil)
		fails(t, err, "row 3", "panicked: out of range")
		_, err = f.Step([]float64{1}, nil)
		fails(t, err, "row 3")
	}
	for tries := 0; runtime.NumGoroutine() > before; tries++ { // a goroutine that is done takes a moment to go
		if time.Sleep(time.Millisecond); tries == 5000 {
			t.Fatal("goroutines are left running")
		}
	}
}

func TestACancelledRunCanGoOn(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	model, data, settings := volatility(0, 0.9, 1), series(1, 2, 1, 0.5, 1), filters.Settings{Particles: 20000}
	want := logLikelihood(t, model, data, settings)
	model.Screen = func(row filters.Row) error {
		if row.Index == 1 {
			cancel()
		}
		return nil
	}
	f := must(filters.New(model, settings))
	if _, err := f.Run(ctx, data, nil); !errors.Is(err, context.Canceled) || f.Rows() != 2 {
		t.Fatalf("got %v after %d rows", err, f.Rows())
	}
	near(t, "log likelihood", must(f.Run(t.Context(), data.Slice(2, 5), nil)), want, 0)
}

func TestBadModelsAndSettingsAreExplained(t *testing.T) {
	sv, short, replacing, infinite, screened := volatility(0, 0.9, 1), coupled(), nileModel(), volatility(0, 0.9, 1), nileModel()
	short.Linear.Transition = []float64{1}
	replacing.Linear.Vary = func(m *filters.Matrices, _ filters.Row) { m.Drift = []float64{1} }
	infinite.LogDensity = func(_ *filters.Block, logWeights []float64) { logWeights[0] = math.Inf(1) }
	screened.Screen = func(filters.Row) error { return errors.New("no such group") }
	for message, c := range map[string]setup{
		"Observed of 1 or more":       {},
		"Initial and Transition":      {model: filters.Model{States: 1, Observed: 1}},
		"Transition has 1 entries":    {model: short},
		"2 observed columns":          {model: coupled()},
		"not replace the slices":      {model: replacing},
		"row 1: the observation dens": {model: infinite},
		"row 1: no such group":        {model: screened},
		"(Linear)":                    {sv, filters.Settings{Method: filters.Kalman}},
		"(Guide)":                     {sv, filters.Settings{Method: filters.Guided}},
		"(LookAhead)":                 {sv, filters.Settings{Method: filters.Auxiliary}},
		"positive epsilon":            {sv, filters.Settings{Method: filters.ABC}},
		"2 ABC scales":                {sv, abc(0, filters.Approximation{Epsilon: 1, Scales: []float64{1, 1}})},
		"unknown method":              {sv, filters.Settings{Method: 17}},
		"cannot be negative":          {sv, filters.Settings{Particles: -1}},
		"at most 1":                   {sv, filters.Settings{Threshold: 500}},
		"16 GB":                       {sv, filters.Settings{Particles: math.MaxInt}},
	} {
		_, err := filters.Run(t.Context(), c.model, series(1, 2), c.settings)
		fails(t, err, message)
	}
	_, err := filters.ParseMethod("kalmann")
	fails(t, err, "kalman, bootstrap")
	_, err = new(filters.Filter).Step(nil, nil)
	fails(t, err, "no model")
}

func TestAMalformedRowLosesNothing(t *testing.T) {
	f := must(filters.New(nileModel(), filters.Settings{}))
	_, err := f.Run(t.Context(), series(1000, 900, math.Inf(1)), nil)
	fails(t, err, "row 3", "infinite")
	_, err = f.Step([]float64{1, 2}, nil)
	fails(t, err, "row 3", "2 observations")
	must(f.Step([]float64{950}, nil))
	near(t, "log likelihood", f.LogLikelihood(), logLikelihood(t, nileModel(), series(1000, 900, 950), filters.Settings{}), 0)
}
