package cli

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tempera-smc/tempera/internal/recipe"
)

func (a *app) modelsCommand() *cobra.Command {
	return &cobra.Command{
		Use: "models [NAME]", Short: "The built-in models: equations, parameters, default priors",
		Long:    "Lists the built-in models, or describes one. Given a model file, it checks the file and describes that.",
		Example: "  smc models\n  smc models local-level\n  smc models my.smc",
		Args:    takes(0, 1), ValidArgsFunction: completeModel,
		RunE: func(_ *cobra.Command, names []string) error { return a.models(names) },
	}
}

func (a *app) models(names []string) error {
	if len(names) == 0 {
		names = recipe.Names()
	}
	var list []recipe.About
	for _, name := range names {
		r, err := recipe.Open(name)
		if err != nil {
			return err
		}
		about, err := r.About()
		if err != nil {
			return err
		}
		list = append(list, about)
	}
	var p page
	switch {
	case a.json:
		return printJSON(a, catalogueOf(list))
	case len(list) == 1:
		p.model(list[0])
	default:
		p.modelList(list)
	}
	return a.print(p.Bytes())
}

func (p *page) modelList(list []recipe.About) {
	for _, about := range list {
		var names []string
		for _, prior := range about.Priors {
			names = append(names, prior.Name)
		}
		p.facts(factOf(about.Name, about.Summary, "  parameters: "+some(names)))
	}
	p.line("\nsmc models NAME shows the equations, default priors and constants. For any other model, write a model file.")
}

func (p *page) model(about recipe.About) {
	var priors, constants []string
	for _, prior := range about.Priors {
		priors = append(priors, strings.TrimSuffix(prior.Name+" ~ "+prior.Law, " ~ "))
	}
	if about.Scaling != "" {
		priors = append(priors, about.Scaling)
	}
	for _, c := range about.Constants {
		constants = append(constants, strings.TrimSuffix(fmt.Sprintf("%s = %v: %s", c.Name, c.Value, c.About), ": "))
	}
	p.line(about.Name + ": " + about.Summary + "\n")
	p.facts(factOf("Equations", strings.Split(about.Equations, "\n")...), factOf("Parameters", priors...), factOf("Constants", constants...))
	if about.Scaling != "" {
		p.line("\nDefaults that follow the data are shown as they are without any. smc fit prints those that it uses;\n--prior and --set change them.")
	}
}

type catalogue struct {
	Format int          `json:"format"`
	Models []modelEntry `json:"models"`
}

type modelEntry struct {
	Name       string      `json:"name"`
	Summary    string      `json:"summary"`
	Equations  []string    `json:"equations"`
	Scaling    string      `json:"scaling,omitempty"`
	Parameters []nameEntry `json:"parameters"`
	Constants  []nameEntry `json:"constants"`
}

type nameEntry struct {
	Name  string  `json:"name"`
	Prior string  `json:"prior,omitempty"`
	Value *number `json:"value,omitempty"`
	About string  `json:"about,omitempty"`
}

func catalogueOf(list []recipe.About) catalogue {
	c := catalogue{Format: jsonFormat}
	for _, about := range list {
		entry := modelEntry{about.Name, about.Summary, strings.Split(about.Equations, "\n"), about.Scaling, []nameEntry{}, []nameEntry{}}
		for _, prior := range about.Priors {
			entry.Parameters = append(entry.Parameters, nameEntry{Name: prior.Name, Prior: prior.Law})
		}
		for _, constant := range about.Constants {
			entry.Constants = append(entry.Constants, nameEntry{Name: constant.Name, Value: new(number(constant.Value)), About: constant.About})
		}
		c.Models = append(c.Models, entry)
	}
	return c
}
