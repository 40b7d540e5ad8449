package main

import "github.com/spf13/cobra"

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:           "pbfleet",
		Short:         "Solve pseudo-Boolean optimisation problems, on one core or a fleet",
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.AddCommand(newSolveCommand(), newVerifyCommand())
	return root
}
