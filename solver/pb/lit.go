package pb

// Var is a variable, numbered from 0.
type Var uint32

// Lit is a variable or its negation: 2v is v and 2v+1 is its negation.
type Lit uint32

// Lit returns the literal that is true when v is true.
func (v Var) Lit() Lit { return Lit(v << 1) }

// Not returns the literal that is true when v is false.
func (v Var) Not() Lit { return Lit(v<<1 | 1) }

// Var returns the literal's variable.
func (l Lit) Var() Var { return Var(l >> 1) }

// Not returns the opposite literal.
func (l Lit) Not() Lit { return l ^ 1 }

// Negated reports whether l is true when its variable is false.
func (l Lit) Negated() bool { return l&1 == 1 }

// Assignment gives each variable a value, indexed by [Var].
type Assignment []bool

// Holds reports whether l is true under a.
func (a Assignment) Holds(l Lit) bool { return a[l>>1] != (l&1 == 1) }
