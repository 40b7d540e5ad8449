package cdcl

import "github.com/pbfleet/pbfleet/solver/pb"

// Vary sets a solver apart from other copies. Variant 0 stays as it is. The others start from a
// scattered order, and differ in how often they restart and how fast activity fades.
func (s *Solver) Vary(variant int) *Solver {
	if variant > 0 {
		s.scatter()
		s.limits.Restart *= []int64{1, 10, 3}[variant%3]
		s.order.rate = []float64{defaultDecay, 0.99, 0.85, 0.92}[variant%4]
	}
	return s
}

// scatter chooses the first order and values by one of a few rules.
func (s *Solver) scatter() {
	vars := float64(len(s.vars))
	rank := []func(pb.Var) float64{
		func(v pb.Var) float64 { return 1 - float64(v)/vars },
		func(v pb.Var) float64 { return float64(v) / vars },
		func(pb.Var) float64 { return s.random.Float() },
		func(v pb.Var) float64 { return 1 - 1/float64(1+len(s.terms[v.Lit()])+len(s.terms[v.Not()])) },
	}[s.random.Intn(4)]
	truth := float64(s.random.Intn(3)) / 2
	for v := range pb.Var(len(s.vars)) {
		s.order.raise(v, (rank(v)+4*s.random.Float()/vars)/100)
		s.saved[v] = s.random.Chance(truth)
		s.meter.Spend(60)
	}
}
