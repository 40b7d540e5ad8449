package solver_test

import (
	"testing"

	"github.com/pbfleet/pbfleet/solver"
)

func TestListedParametersAreAcceptedWithinTheirRanges(t *testing.T) {
	for _, algorithm := range solver.Algorithms() {
		parameters := solver.Parameters(algorithm)
		if len(parameters) == 0 {
			t.Errorf("%s lists no parameters", algorithm)
		}
		for _, p := range parameters {
			for value, valid := range map[float64]bool{p.Default: true, p.Min: true, p.Max: true, p.Min - 1: false} {
				err := solver.Options{Algorithm: algorithm, Params: map[string]float64{p.Name: value}}.Validate()
				if (err == nil) != valid {
					t.Errorf("%s with %s=%v: %v", algorithm, p.Name, value, err)
				}
			}
		}
	}
}
