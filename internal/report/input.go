package report

// Input is all that a page shows. Every part is optional, and a value that is not finite is left out of the charts.
type Input struct {
	Title    string   // such as "local-level on nile.csv"
	Facts    []Fact   // the model, data, method and seed
	Model    string   // equations or the model file, shown as they are
	Warnings []string // shown first
	Notes    []string // what was done to the data, and the like

	Evidence   []Estimate // the first is the headline
	Parameters []Parameter
	Chains     int // for MCMC: each Parameter.Draws holds this many chains of equal length, one after another

	// Label names a row of the data, from 0, and the rows of a forecast after them. If nil, rows are numbered from 1.
	Label  func(row int) string
	Series []Series
	States []State

	Stages []Stage
}

// Fact is a line of the page's head.
type Fact struct{ Name, Value string }

// Estimate is a value and its Monte Carlo standard error.
type Estimate struct {
	Name         string // such as "Log evidence"
	Value, Error float64
}

// Parameter is one parameter's prior and posterior.
type Parameter struct {
	Name, Prior             string
	Mean, SD, Q05, Q50, Q95 float64
	MCSE                    float64   // of the mean; it decides the digits shown
	ESS, RHat               float64   // for chains; 0 if there are none
	Draws                   []float64 // equally weighted, and in the same order for every parameter
	PriorDraws              []float64 // a few thousand give a smooth curve
}

// Band holds quantiles, one value per row. Q25 and Q75 may be nil.
type Band struct{ Q05, Q25, Q50, Q75, Q95 []float64 }

// Series is one observed column.
type Series struct {
	Name     string
	Values   []float64 // NaN is missing
	Forecast Band      // of the rows after the last
	// PITs are each row's predictive probability of a value below the one seen, randomised for counts. NaN where there is none.
	PITs []float64
	// Fitted is a regression's posterior mean of each row. Its rows are then not taken as steps in time.
	Fitted []float64
}

// State is one hidden state, given all the data.
// One on the scale of an observed column, as a level is, is drawn over that column; the numbers decide.
type State struct {
	Name     string
	Smoothed Band
	Forecast Band // of the rows after the last
}

// Stage is one stage of an SMC run. A field that is zero in every stage is not shown.
type Stage struct {
	Temperature     float64
	Rows            int     // taken in so far, in a sequential run
	ESS             float64 // as a share of the particles, before resampling
	Steps           int     // moves of each particle
	Acceptance      float64 // the share of moves that changed a particle
	Correlation     float64 // the largest that is left between where particles began and ended
	Evaluations     int64   // of the likelihood, in this stage
	FilterParticles int
	LogEvidence     float64 // so far
	Move            string
}
