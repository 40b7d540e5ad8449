package solver

import "github.com/pbfleet/pbfleet/solver/pb"

// size is what the memory of a search depends on.
type size struct {
	vars, rows, terms int64
	// linear counts the terms of rows that are no clauses, and weighted those with a coefficient.
	linear, weighted int64
}

func sizeOf(problem *pb.Problem) size {
	matrix := problem.Matrix()
	s := size{vars: int64(problem.NumVars()), rows: int64(problem.NumRows()), terms: int64(len(matrix.Lits)), weighted: int64(len(matrix.Coefs))}
	for r, head := range matrix.Heads[:s.rows] {
		if head.Bound > 1 {
			s.linear += int64(matrix.Heads[r+1].Lits - head.Lits)
		}
	}
	return s
}

// footprint is the bytes that something takes for each unit of a size, and at most
// besides, by what it learns.
type footprint struct {
	size
	learnt int64
}

func (f footprint) of(s size) int64 {
	return f.vars*s.vars + f.rows*s.rows + f.terms*s.terms + f.linear*s.linear + f.weighted*s.weighted + f.learnt
}

const mebibyte = 1 << 20

var (
	// The problem's share includes what a reader keeps, and the copies of solutions.
	problemMemory       = footprint{size: size{vars: 24, rows: 16, terms: 4, weighted: 8}}
	indexMemory         = footprint{size: size{vars: 32, rows: 8, terms: 4, weighted: 4}}
	localMemory         = footprint{size: size{vars: 48, rows: 60}}
	presolveMemory      = footprint{size: size{vars: 120, rows: 90, terms: 16, weighted: 28}}
	neighbourhoodMemory = footprint{size{vars: 80, rows: 60}, 30 * mebibyte}
	jumpMemory          = footprint{size: size{vars: 90, rows: 110, terms: 32}}
	luckyMemory         = footprint{size: size{vars: 16, rows: 28}}
	knapsackMemory      = footprint{size: size{vars: 40}}
	packingMemory       = footprint{size: size{vars: 24, rows: 48}}
	pricingMemory       = footprint{size: size{vars: 50, rows: 44, terms: 4}}
	annealingMemory     = footprint{size: size{vars: 200, rows: 36, terms: 20}}
)

// headroom is the share, in percent, that garbage may add to what is in use.
const headroom = 20

// allowance returns the bytes that the default algorithm may have in use: twice what the
// paper's may, or enough for every component on a small problem, for every two threads.
func allowance(opts Options, problem size) int64 {
	bytes := max(2*(24*problem.terms+100*(problem.rows+problem.vars)), 480*mebibyte) * int64(max(1, (opts.Threads+1)/2))
	if opts.MemoryLimit > 0 {
		bytes = min(bytes, opts.MemoryLimit)
	}
	return bytes / (100 + headroom) * 100
}

// maxCopied is the most terms that presolve or a component may copy. Beyond it, making
// the copies would hold up local search for longer than they are likely to be worth.
const maxCopied = 20_000_000

func presolves(opts Options, problem size) bool {
	return problem.terms <= maxCopied && problemMemory.of(problem)+indexMemory.of(problem)+presolveMemory.of(problem) <= allowance(opts, problem)
}

// knapsackRoom returns how many of the spare bytes dynamic programming may take. It is for
// a single row, and has at most a state for each assignment.
func knapsackRoom(problem size, spare int64) int64 {
	const stateBytes, enoughVars = 256, 32
	if problem.rows != 1 {
		return 0
	}
	return max(0, min(spare, stateBytes<<min(problem.vars, enoughVars)))
}

// spareRoom returns the bytes by which each search that learns may outgrow its footprint in a long
// run, where some are left of the allowance. Together they take half of what the limit leaves.
func spareRoom(opts Options, problem size, left int64, chosen []entry) int64 {
	if opts.MemoryLimit > 0 {
		left += opts.MemoryLimit/(100+headroom)*100 - allowance(opts, problem)
	}
	var learners int64
	for _, c := range chosen {
		if c.memory.learnt > 0 && !c.is(follows) {
			learners++
		}
	}
	return max(0, left) / 2 / max(1, learners)
}

// EstimateMemory returns about how many bytes a run needs at its peak,
// the problem itself included.
func EstimateMemory(problem *pb.Problem, opts Options) int64 {
	if !isBuilt(problem) {
		return 0
	}
	s := sizeOf(problem)
	shared, searches := problemMemory.of(s)+indexMemory.of(s), localMemory.of(s)*int64(max(1, opts.Threads))
	if a, _ := findAlgorithm(opts.Algorithm); a.name == DefaultAlgorithm {
		values := a.resolve(opts.Params)
		room := allowance(opts, s) - shared
		_, searches = lineup(opts, values, s, room)
		if searches += knapsackRoom(s, room-searches); values["presolve"] > 0 && presolves(opts, s) {
			searches = max(searches, presolveMemory.of(s))
		}
	}
	return (shared + searches) / 100 * (100 + headroom)
}
