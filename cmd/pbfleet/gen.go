package main

import (
	"errors"
	"io"

	"github.com/spf13/cobra"

	"github.com/pbfleet/pbfleet/solver/gen"
)

func newGenCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "gen sap|wsno|mwcb",
		Short: "Write a generated instance to standard output",
		Long: `Write an OPB instance shaped like one of the three families of the DeciLS-PBO paper.
The same flags and seed give the same file.`,
		Example: `  pbfleet gen sap --guests 100 > seating.opb
  pbfleet gen wsno --sensors 100 --coverage 6 | pbfleet solve - --cutoff 30s`,
		Args: cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			return usageError(errors.New("name a family: sap, wsno or mwcb"))
		},
	}
	var (
		sap  gen.SAP
		wsno gen.WSNO
		mwcb gen.MWCB
	)
	flags := addFamily(cmd, &sap, &sap.Seed, "sap", "Seat guests at tables", "--guests 200 --seed 3").Flags()
	flags.IntVarP(&sap.Guests, "guests", "n", 100, "number of guests")
	flags = addFamily(cmd, &wsno, &wsno.Seed, "wsno", "Schedule a wireless sensor network", "--sensors 100 --coverage 6").Flags()
	flags.IntVarP(&wsno.Sensors, "sensors", "n", 100, "number of sensors")
	flags.IntVarP(&wsno.Coverage, "coverage", "k", 4, "sensors that must watch each target: 4 or 6")
	flags = addFamily(cmd, &mwcb, &mwcb.Seed, "mwcb", "Find a confidence band of least width", "--series 2000 --points 250").Flags()
	flags.IntVarP(&mwcb.Series, "series", "n", 1000, "number of series")
	flags.IntVarP(&mwcb.Points, "points", "m", 200, "length of each series")
	flags.IntVar(&mwcb.Confidence, "confidence", 90, "percentage of the series that the band must contain")
	return cmd
}

// family is the settings of a generator.
type family interface {
	Validate() error
	Write(io.Writer) error
}

func addFamily(parent *cobra.Command, settings family, seed *uint64, name, short, exampleFlags string) *cobra.Command {
	cmd := &cobra.Command{
		Use:     name,
		Short:   short,
		Example: "  pbfleet gen " + name + " " + exampleFlags + " > " + name + ".opb",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := settings.Validate(); err != nil {
				return usageError(err)
			}
			return settings.Write(cmd.OutOrStdout())
		},
	}
	cmd.Flags().Uint64Var(seed, "seed", 1, "seed of the instance")
	parent.AddCommand(cmd)
	return cmd
}
