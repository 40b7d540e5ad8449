package main

import "github.com/spf13/cobra"

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:           "pbfleet",
		Short:         "Solve pseudo-Boolean optimisation problems, on one core or a fleet",
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.AddCommand(newSolveCommand(), newVerifyCommand(), newInfoCommand(), newConvertCommand(), newGenCommand())
	root.AddCommand(newRunCommand(), newSubmitCommand(), newWaitCommand(), newStatusCommand(), newListCommand(), newLogsCommand())
	root.AddCommand(newDownloadCommand(), newCancelCommand(), newRetryCommand(), newRmCommand())
	root.AddCommand(newWorkerCommand(), newWorkersCommand(), newSchedulerCommand(), newDoctorCommand())
	root.AddCommand(newReportCommand())
	return root
}
