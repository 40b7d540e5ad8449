package report

import (
	"path"
	"slices"
	"strings"

	"github.com/pbfleet/pbfleet/internal/job"
)

// BestKnown holds reference values by the names of their instances.
type BestKnown struct {
	source string
	byName map[string]reference
	// byBase groups the references by the last part of their names.
	byBase map[string][]reference
}

type reference struct {
	name  string // as plainName leaves it
	value int64
	line  int
}

// plainName drops from a file's name what says nothing of its content.
func plainName(name string) string {
	name = path.Clean(strings.ReplaceAll(name, `\`, "/"))
	if ext := path.Ext(name); slices.Contains([]string{".xz", ".gz", ".bz2", ".zst", ".lzma"}, strings.ToLower(ext)) {
		return strings.TrimSuffix(name, ext)
	}
	return name
}

// candidates returns the references that may mean an instance, and whether they
// have its whole name. A reference may lack the extension, and either may lack folders.
func (b *BestKnown) candidates(names []string) (found []reference, exact bool) {
	for _, name := range names {
		name = plainName(name)
		if ref, ok := b.byName[name]; ok {
			return []reference{ref}, true
		}
		for _, form := range []string{name, strings.TrimSuffix(name, path.Ext(name))} {
			for _, ref := range b.byBase[path.Base(form)] {
				if strings.HasSuffix("/"+ref.name, "/"+form) || strings.HasSuffix(form, "/"+ref.name) {
					found = append(found, ref)
				}
			}
		}
	}
	return found, false
}

// adopt gives the instances their reference values. It takes none that is in doubt.
func (r *Report) adopt(b *BestKnown) {
	if b == nil {
		return
	}
	claims := map[reference]map[*instance]bool{}
	for _, in := range r.instances {
		found, _ := b.candidates(in.names)
		for _, ref := range found {
			if claims[ref] == nil {
				claims[ref] = map[*instance]bool{}
			}
			claims[ref][in] = true
		}
	}
	var absent, ambiguous []string
	for _, in := range r.instances {
		found, exact := b.candidates(in.names)
		doubtful := func(ref reference) bool { return len(claims[ref]) > 1 || ref.value != found[0].value }
		switch {
		case in.sense == job.Satisfy:
		case len(found) == 0:
			absent = append(absent, in.label)
		case !exact && slices.ContainsFunc(found, doubtful):
			ambiguous = append(ambiguous, in.label)
		case in.sense != "" && in.cost(found[0].value) < in.floor:
			r.warn(kindContradiction, "Contradiction on %s: %s:%d gives %d, but no assignment is better than %d. That value is not used.",
				in.label, b.source, found[0].line, found[0].value, in.objective(in.floor))
		default:
			in.reference = &found[0].value
		}
	}
	if absent != nil {
		r.warn(kindBestKnown, "%s has no value for %s, scored against the best run instead: %s.",
			b.source, plural(len(absent), "instance"), strings.Join(shorten(absent, 3), ", "))
	}
	if ambiguous != nil {
		r.warn(kindBestKnown, "%s needs the whole name, with folders and extension, to tell which value belongs to %s.",
			b.source, strings.Join(shorten(ambiguous, 3), ", "))
	}
}
