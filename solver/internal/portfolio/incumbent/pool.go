package incumbent

import (
	"cmp"
	"slices"
	"sync"

	"github.com/pbfleet/pbfleet/solver/pb"
)

// PoolSize is the most solutions that the pool holds.
const PoolSize = 8

// pool holds good solutions that lie apart, and the assignment that came nearest to being one.
type pool struct {
	mutex sync.Mutex
	// members are by rising cost. The slice is replaced, never changed.
	members []*Solution
	// nearest breaks so many rows, which is 0 once it has been taken. nextStep is the most that count as a step.
	nearest          pb.Assignment
	broken, nextStep int
}

// Suggest keeps a copy of a feasible assignment for crossover, if it is among the better ones.
// It takes the place of the nearest member that is no better, which keeps the others apart.
// It returns the ticks that this took.
func (s *Store) Suggest(values pb.Assignment, cost int64) (ticks int) {
	p := &s.pool
	p.mutex.Lock()
	defer p.mutex.Unlock()
	full := len(p.members) == PoolSize
	if cost == None || full && cost > p.members[PoolSize-1].Cost {
		return 0
	}
	nearest, least := -1, len(values)+1
	for i, member := range p.members {
		if d := distance(member.Values, values); d == 0 {
			return (i + 1) * len(values)
		} else if d < least && member.Cost >= cost {
			nearest, least = i, d
		}
	}
	members := slices.Clone(p.members)
	if full {
		members = slices.Delete(members, nearest, nearest+1)
	}
	members = append(members, &Solution{slices.Clone(values), cost})
	slices.SortStableFunc(members, func(a, b *Solution) int { return cmp.Compare(a.Cost, b.Cost) })
	p.members = members
	return len(members) * len(values)
}

func distance(a, b pb.Assignment) (count int) {
	for v, value := range a {
		if value != b[v] {
			count++
		}
	}
	return count
}

// Pool returns the solutions that have been kept, the cheapest first. It must not be modified.
func (s *Store) Pool() []*Solution {
	s.pool.mutex.Lock()
	defer s.pool.mutex.Unlock()
	return s.pool.members
}

// Approach keeps a copy of an assignment that breaks some rows, unless one that breaks fewer is
// waiting to be taken. It reports whether this is a large step, close to a solution.
func (s *Store) Approach(values pb.Assignment, broken int) (step bool) {
	s.pool.mutex.Lock()
	defer s.pool.mutex.Unlock()
	if s.pool.broken == 0 || broken <= s.pool.broken {
		s.pool.nearest, s.pool.broken = slices.Clone(values), broken
	}
	const closeBy = 16
	if step = broken <= cmp.Or(s.pool.nextStep, closeBy); step {
		s.pool.nextStep = cmp.Or(broken/2, -1)
	}
	return step
}

// TakeNearest returns what [Store.Approach] has kept last, or nil. It must not be modified.
func (s *Store) TakeNearest() pb.Assignment {
	s.pool.mutex.Lock()
	defer s.pool.mutex.Unlock()
	s.pool.broken = 0
	return s.pool.nearest
}
