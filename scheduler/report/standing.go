package report

import (
	"encoding/json"
	"math/big"
	"slices"
	"strconv"

	"github.com/pbfleet/pbfleet/internal/job"
)

// standing is the comparison as it stood at one time of the runs.
type standing struct {
	Seconds    float64   `json:"seconds"`
	Summary    []summary `json:"summary"`
	Instances  []row     `json:"instances"`
	HeadToHead []duel    `json:"head_to_head"`
}

// summary counts instances up to Score, and runs from there on.
type summary struct {
	Solver    string `json:"solver"`
	Instances int    `json:"instances"`
	Solved    int    `json:"solved"`
	Wins      int    `json:"wins"`
	SoleWins  int    `json:"sole_wins"`
	Proofs    int    `json:"proofs"`
	// Matched counts the reference values that were reached or beaten.
	Matched int      `json:"best_known_matched"`
	Score   *float64 `json:"score"`

	Runs     int                `json:"runs"`
	Missing  int                `json:"missing"`
	Resumed  int                `json:"resumed"`
	Failures map[job.Status]int `json:"failures"`
}

type row struct {
	Instance  string    `json:"instance"`
	Sense     job.Sense `json:"sense,omitempty"`
	BestKnown *int64    `json:"best_known,omitempty"`
	Results   []cell    `json:"results"`
}

// cell is one solver's runs on one instance. A run without a solution ranks last,
// so Best, Median and Worst are null where they fall on such a run.
type cell struct {
	Solver  string `json:"solver"`
	Runs    int    `json:"runs"`
	Missing int    `json:"missing"`
	Solved  int    `json:"solved"`

	Best   *int64       `json:"best"`
	Median *json.Number `json:"median"`
	Worst  *int64       `json:"worst"`
	Score  *float64     `json:"score"`
	// Proof is optimal or infeasible, where a run proved it.
	Proof  job.Status `json:"proof,omitempty"`
	Win    bool       `json:"win"`
	Record bool       `json:"record"`

	spread spread
}

// spread is the outcome of a cell's runs at one time.
type spread struct {
	costs []cost // of the runs with a solution, the best first
	runs  int
}

// spreadAt returns the outcome of some runs after t seconds. It may use buffer.
func (in *instance) spreadAt(runs []run, t float64, buffer []cost) spread {
	s := spread{costs: buffer[:0]}
	for _, r := range runs {
		if !r.counts() {
			continue
		}
		s.runs++
		if c, ok := in.costAt(r, t); ok {
			s.costs = append(s.costs, c)
		}
	}
	slices.Sort(s.costs)
	return s
}

// midpoint is a cost, or a half above one: a median, held exactly.
type midpoint struct {
	cost cost
	half bool
}

func (s spread) median() (midpoint, bool) {
	if s.runs/2 >= len(s.costs) {
		return midpoint{}, false
	}
	low, high := s.costs[(s.runs-1)/2], s.costs[s.runs/2]
	return midpoint{low + cost(high.above(low)/2), high.above(low)%2 == 1}, true
}

func (s spread) worst() (cost, bool) {
	if s.runs == 0 || len(s.costs) < s.runs {
		return 0, false
	}
	return s.costs[s.runs-1], true
}

func (in *instance) meanScore(s spread) float64 {
	sum := 0.0
	for _, c := range s.costs {
		sum += in.score(c)
	}
	return sum / float64(s.runs)
}

// number writes a median as an objective.
func (in *instance) number(m midpoint) json.Number {
	if !m.half {
		return json.Number(strconv.FormatInt(in.objective(m.cost), 10))
	}
	sum := new(big.Rat).Add(big.NewRat(in.objective(m.cost), 2), big.NewRat(in.objective(m.cost+1), 2))
	return json.Number(sum.FloatString(1))
}

func (in *instance) cellAt(solver string, runs []run, t float64) cell {
	s := in.spreadAt(runs, t, make([]cost, 0, len(runs)))
	c := cell{Solver: solver, Runs: s.runs, Missing: len(runs) - s.runs, Solved: len(s.costs), spread: s}
	if s.runs > 0 {
		c.Score = new(in.meanScore(s))
	}
	for _, r := range runs {
		if in.provedAt(r, t) {
			c.Proof = r.Status
		}
	}
	if c.Solved == 0 || in.sense == job.Satisfy {
		return c
	}
	c.Best = new(in.objective(s.costs[0]))
	c.Record = in.reference != nil && s.costs[0] < in.target()
	if median, ok := s.median(); ok {
		c.Median = new(in.number(median))
	}
	if worst, ok := s.worst(); ok {
		c.Worst = new(in.objective(worst))
	}
	return c
}

// markWinners marks the cells whose best run no other beats, and counts them. On an
// infeasible instance those are the ones with the proof.
func markWinners(cells []cell) (winners int) {
	var best cost
	solved := false
	for _, c := range cells {
		if c.Solved > 0 && (!solved || c.spread.costs[0] < best) {
			best, solved = c.spread.costs[0], true
		}
	}
	for j := range cells {
		c := &cells[j]
		if c.Win = c.Solved > 0 && c.spread.costs[0] == best || c.Proof == job.Infeasible; c.Win {
			winners++
		}
	}
	return winners
}

func (g *grid) standingAt(t float64) standing {
	st := standing{Seconds: min(t, g.cutoff), Summary: make([]summary, len(g.solvers)), Instances: make([]row, len(g.instances))}
	for j, solver := range g.solvers {
		st.Summary[j] = summary{Solver: solver.label, Failures: map[job.Status]int{}}
	}
	for i, in := range g.instances {
		cells := make([]cell, len(g.solvers))
		for j, runs := range in.cells {
			cells[j] = in.cellAt(g.solvers[j].label, runs, t)
		}
		winners := markWinners(cells)
		for j := range cells {
			st.Summary[j].addCell(in, &cells[j], winners)
			st.Summary[j].addRuns(in.cells[j], t)
		}
		st.Instances[i] = row{in.label, in.sense, in.reference, cells}
	}
	for _, sum := range st.Summary {
		if sum.Score != nil {
			*sum.Score /= float64(sum.Instances)
		}
	}
	st.HeadToHead = g.duels(&st)
	return st
}

// addCell leaves a sum in Score.
func (s *summary) addCell(in *instance, c *cell, winners int) {
	s.Runs += c.Runs
	s.Missing += c.Missing
	if c.Runs == 0 {
		return
	}
	if s.Instances++; s.Score == nil {
		s.Score = new(float64)
	}
	*s.Score += *c.Score
	s.Solved += count(c.Solved > 0 || c.Proof == job.Infeasible)
	s.Wins += count(c.Win)
	s.SoleWins += count(c.Win && winners == 1)
	s.Proofs += count(c.Proof != "")
	s.Matched += count(in.reference != nil && c.Solved > 0 && c.spread.costs[0] <= in.target())
}

func (s *summary) addRuns(runs []run, t float64) {
	for _, r := range runs {
		if !r.counts() {
			continue
		}
		s.Resumed += count(r.Resumed)
		if r.Status.Failed() && r.reached(r.WallSeconds, t) {
			s.Failures[r.Status]++
		}
	}
}

func count(yes bool) int {
	if yes {
		return 1
	}
	return 0
}
