package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/pbfleet/pbfleet/internal/job"
	"github.com/pbfleet/pbfleet/storage"
)

func newDownloadCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "download SWEEP [FOLDER]",
		Short: "Copy solutions, logs and results into a folder",
		Long: `Copy the files of finished runs to FOLDER/INSTANCE/SOLVER/seed-N.sol, .log and
.json. The folder defaults to the sweep's name.`,
		Example: `  pbfleet download night
  pbfleet download night answers --best`,
		Args: cobra.RangeArgs(1, 2),
	}
	addFleetFlags(cmd)
	asJSON, chosen := addJSONFlag(cmd), addSelectionFlags(cmd)
	best := cmd.Flags().Bool("best", false, "only the best solution of each instance, as FOLDER/INSTANCE.sol")
	cmd.RunE = withFleet(natsUnused, func(ctx context.Context, f *fleet, args []string) error {
		sweep, err := f.Sweep(ctx, args[0])
		if err != nil {
			return err
		}
		positions, err := chosen.positions(sweep)
		if err != nil {
			return err
		}
		var results []*job.Result
		for _, position := range positions {
			if result := sweep.Results[position]; result != nil {
				results = append(results, result)
			}
		}
		files, folder := runFiles(results), args[len(args)-1]
		if *best {
			files = bestSolutions(results)
		}
		if err := copyObjects(ctx, f.store, files, folder); err != nil {
			return err
		}
		outcome := struct {
			Folder string `json:"folder"`
			Files  int    `json:"files"`
		}{folder, len(files)}
		return printOutcome(cmd.OutOrStdout(), *asJSON, outcome, fmt.Sprintf("Wrote %s to %s", counted(len(files), "file"), folder))
	})
	return cmd
}

// runFiles returns the key of each file to write.
func runFiles(results []*job.Result) map[string]string {
	files := map[string]string{}
	for _, r := range results {
		base := fmt.Sprintf("%s/%s/seed-%d", instancePath(r), fileName(r.Solver.Name), r.Seed)
		files[base+".json"], files[base+".log"] = job.ResultKey(r.Sweep, r.Job), r.LogKey
		if r.SolutionKey != "" {
			files[base+".sol"] = r.SolutionKey
		}
	}
	return files
}

func bestSolutions(results []*job.Result) map[string]string {
	best, files := map[string]*job.Result{}, map[string]string{}
	for _, r := range results {
		rival := best[r.Instance]
		if r.SolutionKey != "" && (rival == nil || r.Objective != nil && rival.Objective != nil && r.Sense.Better(*r.Objective, *rival.Objective)) {
			best[r.Instance], files[instancePath(r)+".sol"] = r, r.SolutionKey
		}
	}
	return files
}

func instancePath(r *job.Result) string {
	parts := strings.Split(r.Instance, "/")
	for i, part := range parts {
		if strings.Trim(part, ".") == "" {
			parts[i] = fileName(part)
		}
	}
	return path.Join(parts...)
}

// fileName makes one part of a path of any text.
func fileName(text string) string {
	if strings.Trim(text, ".") == "" {
		return "%" + text
	}
	return strings.NewReplacer("%", "%25", "/", "%2F").Replace(text)
}

func copyObjects(ctx context.Context, store storage.Store, files map[string]string, folder string) error {
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return err
	}
	root, err := os.OpenRoot(folder)
	if err != nil {
		return err
	}
	defer root.Close()
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(16)
	for name, key := range files {
		group.Go(func() error {
			body, err := store.Get(ctx, key)
			if err != nil {
				return err
			}
			defer body.Close()
			if err := root.MkdirAll(path.Dir(name), 0o777); err != nil {
				return err
			}
			file, err := root.Create(name)
			if err != nil {
				return err
			}
			_, err = io.Copy(file, body)
			if err = errors.Join(err, file.Close()); err != nil {
				_ = root.Remove(name)
			}
			return err
		})
	}
	return group.Wait()
}
