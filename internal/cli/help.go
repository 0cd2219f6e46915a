package cli

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tempera-smc/tempera/internal/recipe"
)

const headingKey = "heading"

// addFlags adds the flags that declare makes to a command, under a heading of its help.
func addFlags(cmd *cobra.Command, heading string, declare func(*pflag.FlagSet)) *pflag.FlagSet {
	group := pflag.NewFlagSet(heading, pflag.ContinueOnError)
	group.SortFlags, cmd.Flags().SortFlags = false, false
	declare(group)
	group.VisitAll(func(f *pflag.Flag) { f.Annotations = map[string][]string{headingKey: {heading}} })
	cmd.Flags().AddFlagSet(group)
	return group
}

func writeUsage(cmd *cobra.Command) error {
	var page strings.Builder
	if cmd.HasAvailableSubCommands() {
		page.WriteString("Commands:\n")
		for _, sub := range cmd.Commands() {
			if sub.IsAvailableCommand() {
				fmt.Fprintf(&page, "  %-22s %s\n", sub.Use, sub.Short)
			}
		}
	} else {
		fmt.Fprintf(&page, "Usage:\n  %s\n", cmd.UseLine())
	}
	if cmd.HasExample() {
		fmt.Fprintf(&page, "\nExamples:\n%s\n", cmd.Example)
	}
	for _, group := range flagGroups(cmd) {
		fmt.Fprintf(&page, "\n%s:\n", group.Name())
		group.VisitAll(func(f *pflag.Flag) { page.WriteString(flagHelp(f)) })
	}
	_, err := fmt.Fprint(cmd.OutOrStderr(), page.String())
	return err
}

// flagHelp lays out a flag. A usage that starts "`N`: " names the flag's value without repeating it in the text.
func flagHelp(f *pflag.Flag) string {
	const margin = 28
	value, usage := pflag.UnquoteUsage(f)
	name := "  --" + f.Name + " " + value
	if f.Shorthand != "" {
		name = "  -" + f.Shorthand + "," + name[1:]
	}
	if usage = strings.TrimPrefix(usage, value+": "); !slices.Contains([]string{"", "0", "0s", "false"}, f.DefValue) && f.DefValue[0] != '[' {
		usage += " (default " + f.DefValue + ")"
	}
	return pad(name+" ", margin) + strings.Join(wrap(usage, pageWidth-margin), "\n"+pad("", margin)) + "\n"
}

func flagGroups(cmd *cobra.Command) (groups []*pflag.FlagSet) {
	general := pflag.NewFlagSet("General", pflag.ContinueOnError)
	byHeading := map[string]*pflag.FlagSet{}
	cmd.Flags().VisitAll(func(f *pflag.Flag) {
		switch heading := strings.Join(f.Annotations[headingKey], ""); {
		case f.Hidden:
		case heading == "":
			general.AddFlag(f)
		default:
			if byHeading[heading] == nil {
				byHeading[heading] = pflag.NewFlagSet(heading, pflag.ContinueOnError)
				byHeading[heading].SortFlags, groups = false, append(groups, byHeading[heading])
			}
			byHeading[heading].AddFlag(f)
		}
	})
	return append(groups, general)
}

// offer has the shell complete a flag with the given words.
func offer(cmd *cobra.Command, flag string, words ...string) {
	// It fails only for a flag that does not exist, which TestCompletion would show.
	_ = cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp))
}

// completeModel offers the built-in models as the first argument. Where none fits, the shell offers files.
func completeModel(_ *cobra.Command, args []string, typed string) (names []string, _ cobra.ShellCompDirective) {
	for _, name := range recipe.Names() {
		if len(args) == 0 && strings.HasPrefix(name, typed) {
			names = append(names, name)
		}
	}
	return names, cobra.ShellCompDirectiveDefault
}

func completeRun(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
	return nil, cobra.ShellCompDirectiveFilterDirs
}

func (a *app) completionCommand() *cobra.Command {
	return &cobra.Command{
		Use: "completion SHELL", Short: "A completion script for bash, zsh, fish or powershell",
		Example: `  source <(smc completion bash)
  smc completion zsh > "${fpath[1]}/_smc"
  smc completion fish > ~/.config/fish/completions/smc.fish`,
		ValidArgs: []string{"bash", "zsh", "fish", "powershell"}, Args: takes(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			switch args[0] {
			case "bash":
				return failed(cmd.Root().GenBashCompletionV2(a.stdout, true))
			case "zsh":
				return failed(cmd.Root().GenZshCompletion(a.stdout))
			case "fish":
				return failed(cmd.Root().GenFishCompletion(a.stdout, true))
			case "powershell":
				return failed(cmd.Root().GenPowerShellCompletionWithDesc(a.stdout))
			}
			return fmt.Errorf("there is no completion for %q; choose from %s", args[0], strings.Join(cmd.ValidArgs, ", "))
		},
	}
}
