package presolve

import "github.com/pbfleet/pbfleet/solver/pb"

// root returns the literal that stands for l and all that are equivalent to it.
func (r *round) root(l pb.Lit) pb.Lit {
	for {
		up := r.parent[l.Var()]
		if up.Var() == l.Var() {
			return l
		}
		r.parent[l.Var()] = imageOf(r.parent, up)
		l = up ^ l&1
	}
}

// join records that a and b are equivalent, and reports false if they are opposite.
func (r *round) join(a, b pb.Lit) bool {
	a, b = r.root(a), r.root(b)
	if a.Var() == b.Var() {
		return a == b
	}
	low, high := min(a, b), max(a, b)
	r.parent[high.Var()] = low ^ high&1
	return true
}

// joinCycles joins the literals on each cycle of implications, by Tarjan's algorithm
// without recursion.
func (r *round) joinCycles() bool {
	const finished = 1<<32 - 1
	type frame struct {
		lit          pb.Lit
		next, number uint32
	}
	var (
		low     = make([]uint32, 2*len(r.parent))
		path    []frame
		pending []pb.Lit
		count   uint32
	)
	enter := func(l pb.Lit) {
		count++
		low[l], path, pending = count, append(path, frame{l, 0, count}), append(pending, l)
	}
	for start := range pb.Lit(len(low)) {
		if low[start] == 0 && len(r.index.Pairs(start.Not())) > 0 {
			enter(start)
		}
		for len(path) > 0 {
			r.meter.Spend(6)
			top := &path[len(path)-1]
			if implied := r.index.Pairs(top.lit.Not()); int(top.next) < len(implied) {
				if other := implied[top.next].Other; low[other] == 0 {
					enter(other)
				} else {
					low[top.lit] = min(low[top.lit], low[other])
					top.next++
				}
				continue
			}
			for low[top.lit] == top.number {
				member := pending[len(pending)-1]
				low[member], pending = finished, pending[:len(pending)-1]
				if !r.join(member, top.lit) {
					return false
				}
			}
			path = path[:len(path)-1]
		}
	}
	return true
}

// probe tries both values of each variable. A value that fails is ruled out, a
// literal that follows from both is fixed, and one that follows the variable is
// joined to it. It gives up early where it finds nothing.
func (r *round) probe(deadline int64) bool {
	var both []pb.Lit
	patience, found := (deadline-r.meter.Ticks())/4, r.meter.Ticks()
	for v := range pb.Var(len(r.parent)) {
		if now := r.meter.Ticks(); now > min(deadline, found+patience) {
			break
		}
		if !r.state.Free(v) {
			continue
		}
		base := len(r.state.Trail())
		both = both[:0]
		for _, l := range [2]pb.Lit{v.Lit(), v.Not()} {
			ok := r.state.Assume(l)
			implied := r.state.Trail()[base+1:]
			switch {
			case !ok:
				both = append(both, l.Not())
			case l == v.Lit():
				r.mark(implied)
			case len(both) == 0:
				for _, m := range implied {
					if r.marked(m) {
						both = append(both, m)
					} else if r.marked(m.Not()) && !r.join(m, l) {
						return false
					}
				}
			}
			r.state.Undo(base)
		}
		for _, l := range both {
			if found = r.meter.Ticks(); !r.state.Assume(l) {
				return false
			}
		}
	}
	return true
}
