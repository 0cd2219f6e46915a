package recipe

import "github.com/tempera-smc/tempera/models/ssm"

// About describes a model before it has seen any data.
type About struct {
	Name, Summary, Equations string
	// Scaling says how the default priors follow the data.
	Scaling   string
	Priors    []Prior
	Constants []ssm.Constant
	// Inputs names the columns that must be given to simulate the model.
	Inputs []string
}

// About describes the recipe's model.
func (r *Recipe) About() (About, error) {
	k, err := r.kind()
	if err != nil {
		return About{}, err
	}
	return k.about()
}

// Names lists the built-in models.
func Names() []string {
	var names []string
	for _, model := range ssm.Builtins() {
		names = append(names, model.Name)
	}
	return append(names, linearName, logitName)
}

func builtins() map[string]kind {
	kinds := map[string]kind{linearName: regressionKind{linear: true}, logitName: regressionKind{}}
	for _, model := range ssm.Builtins() {
		kinds[model.Name] = stateSpace{ready{model}}
	}
	return kinds
}
