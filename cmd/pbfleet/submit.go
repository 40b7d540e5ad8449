package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/pbfleet/pbfleet/scheduler"
	"github.com/pbfleet/pbfleet/solver/format"
)

func newSubmitCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "submit PATH... | SWEEP.yaml",
		Short: "Queue a sweep for the workers",
		Long: `Queue a run for each instance, solver and seed. A path is a file, a folder, a glob
or s3://bucket/prefix. Submitting the same sweep again queues only what is missing.`,
		Example: `  pbfleet submit bench/ --name night --seeds 30 --cutoff 5m --algorithm decils,lspbo
  pbfleet submit ablation.yaml --queue urgent`,
		Args: cobra.MinimumNArgs(1),
	}
	addSweepFlags(cmd)
	addFleetFlags(cmd)
	asJSON := addJSONFlag(cmd)
	cmd.RunE = withFleet(natsRequired, func(ctx context.Context, f *fleet, args []string) error {
		spec, err := readSpec(cmd, args)
		if err != nil {
			return err
		}
		sub, err := f.submit(ctx, spec)
		if err != nil {
			return err
		}
		return printOutcome(cmd.OutOrStdout(), *asJSON, sub, fmt.Sprintf("%s\nUploaded %s and queued %s. Follow with: pbfleet status %s --watch",
			describeSubmission(sub), counted(sub.Uploaded, "instance"), counted(sub.Queued, "job"), sub.Name))
	})
	return cmd
}

func (f *fleet) submit(ctx context.Context, spec scheduler.Spec) (scheduler.Submission, error) {
	return f.Submit(ctx, spec, scheduler.Sources{IsInstance: format.IsInstance, Bucket: f.cfg.openBucket})
}

func describeSubmission(sub scheduler.Submission) string {
	text := fmt.Sprintf("Sweep %s: %s × %s × %s = %s", sub.Name,
		counted(sub.Instances, "instance"), counted(sub.Solvers, "solver"), counted(sub.Seeds, "seed"), counted(sub.Total, "run"))
	if sub.Done > 0 {
		text += fmt.Sprintf(", %d done", sub.Done)
	}
	if sub.Skipped > 0 {
		text += fmt.Sprintf(" (skipped %s)", counted(sub.Skipped, "other file"))
	}
	return text + "."
}
