package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pbfleet/pbfleet/solver/format"
)

func newConvertCommand() *cobra.Command {
	var input inputFlags
	var to string
	cmd := &cobra.Command{
		Use:   "convert FILE [OUTPUT]",
		Short: "Rewrite an instance as strict OPB or as WECNF, for other solvers",
		Long: `Rewrite an instance as strict linear OPB or as WECNF, to OUTPUT or to standard output.

Both forms minimise and have no constant. Where that shifts the objective, a note on
standard error and a comment in the output give the formula.`,
		Example: `  pbfleet convert examples/shifts.wbo shifts.opb
  pbfleet convert examples/knapsack.opb --to wecnf | xz > knapsack.wecnf.xz`,
		Args: cobra.RangeArgs(1, 2),
		RunE: func(cmd *cobra.Command, args []string) error {
			opts, err := input.options()
			if err != nil {
				return err
			}
			output := append(args, "-")[1]
			target, err := convertTarget(to, output)
			if err != nil {
				return usageError(err)
			}
			instance, err := readInstance(cmd.Context(), cmd, args[0], opts)
			if err != nil {
				return err
			}
			return convertInstance(cmd, instance, target, output)
		},
	}
	input.add(cmd)
	cmd.Flags().StringVar(&to, "to", "", "opb or wecnf (default: the extension of OUTPUT, else opb)")
	return cmd
}

// convertTarget refuses a name that would make readers take the output for something else.
func convertTarget(to, output string) (format.Format, error) {
	extension := strings.ToLower(strings.TrimPrefix(filepath.Ext(output), "."))
	named, _ := format.Parse(extension)
	target := cmp.Or(format.Format(strings.ToLower(to)), named, format.OPB)
	switch {
	case target != format.OPB && target != format.WECNF:
		return "", fmt.Errorf("cannot write %s: choose opb or wecnf", target)
	case named != format.Auto && named != target:
		return "", fmt.Errorf("%s is not a name for a file in %s", output, target)
	case slices.Contains([]string{"gz", "bz2", "xz", "lzma", "zst"}, extension):
		return "", errors.New("convert does not compress: pipe its output into a compressor")
	}
	return target, nil
}

func convertInstance(cmd *cobra.Command, instance *format.Instance, target format.Format, output string) (err error) {
	var conversion format.Conversion
	write := func(w io.Writer) (err error) {
		conversion, err = instance.Convert(w, target)
		return err
	}
	if output == "-" {
		err = write(cmd.OutOrStdout())
	} else {
		err = writeWhole(output, write)
	}
	if err != nil {
		return err
	}
	if shift := conversion.Shift(); shift != "" {
		fmt.Fprintln(cmd.ErrOrStderr(), "pbfleet: the objective is shifted:", shift)
	}
	if conversion.Renamed {
		fmt.Fprintln(cmd.ErrOrStderr(), "pbfleet: the variables are renamed; comments in the output pair the names")
	}
	return nil
}

// writeWhole leaves no half-written file at path: that could pass for a smaller instance.
func writeWhole(path string, write func(io.Writer) error) error {
	partial := filepath.Join(filepath.Dir(path), fmt.Sprintf(".%s.%d", filepath.Base(path), os.Getpid()))
	// A device, pipe or link must stay what it is.
	if info, err := os.Lstat(path); err == nil && !info.Mode().IsRegular() {
		partial = path
	}
	file, err := os.Create(partial)
	if cause := (*fs.PathError)(nil); errors.As(err, &cause) {
		return fmt.Errorf("create %s: %w", path, cause.Err)
	}
	if err = errors.Join(write(file), file.Close()); partial == path {
		return err
	}
	defer os.Remove(partial)
	if err != nil {
		return err
	}
	return os.Rename(partial, path)
}
