package main

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pbfleet/pbfleet/scheduler"
)

func newRmCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "rm SWEEP...",
		Short: "Delete sweeps with their results",
		Long:  "Delete sweeps with their results, solutions and logs. Instances are shared, and stay unless --prune is given.",
		Example: `  pbfleet rm trial-1 trial-2
  pbfleet rm --prune`,
	}
	addFleetFlags(cmd)
	asJSON := addJSONFlag(cmd)
	force := cmd.Flags().BoolP("force", "f", false, "also delete a sweep that is unfinished, which stops it, or unreadable")
	prune := cmd.Flags().Bool("prune", false, "then delete the instances that no sweep uses; not while someone submits")
	cmd.RunE = withFleet(natsOptional, func(ctx context.Context, f *fleet, names []string) (err error) {
		if len(names) == 0 && !*prune {
			return usageError(errors.New("name a sweep, or give --prune"))
		}
		outcome := struct {
			Removed []string `json:"removed"`
			Pruned  int      `json:"pruned"`
		}{Removed: []string{}}
		var lines []string
		for _, name := range names {
			if failed := f.remove(ctx, name, *force); failed != nil {
				err = errors.Join(err, failed)
			} else {
				outcome.Removed, lines = append(outcome.Removed, name), append(lines, "Removed sweep "+name)
			}
		}
		if *prune && err == nil {
			if outcome.Pruned, err = f.Prune(ctx); err == nil {
				lines = append(lines, "Removed "+counted(outcome.Pruned, "unused instance"))
			}
		}
		if len(lines) == 0 {
			return err
		}
		return errors.Join(err, printOutcome(cmd.OutOrStdout(), *asJSON, outcome, strings.Join(lines, "\n")))
	})
	return cmd
}

func (f *fleet) remove(ctx context.Context, name string, force bool) error {
	if !force {
		sweep, err := f.Sweep(ctx, name)
		if err == nil && sweep.Summary().Pending > 0 {
			return fmt.Errorf("sweep %s is unfinished: cancel it first, or give --force", name)
		} else if err != nil && !errors.Is(err, scheduler.ErrNoSweep) {
			return err
		}
	}
	return f.Remove(ctx, name)
}
