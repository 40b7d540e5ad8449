package scheduler

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"strconv"

	"go.yaml.in/yaml/v3"

	"github.com/pbfleet/pbfleet/internal/setting"
)

// ParseSpec reads the text of the sweep file at path. Unknown keys are refused.
func ParseSpec(path string, text []byte) (Spec, error) {
	spec := Spec{Dir: filepath.Dir(path)}
	var document yaml.Node
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
		return spec, fmt.Errorf("%s: the file is empty", path)
	} else if err != nil {
		return spec, fmt.Errorf("%s: %w", path, err)
	}
	if !errors.Is(decoder.Decode(new(yaml.Node)), io.EOF) {
		return spec, fmt.Errorf("%s: a file holds one sweep, and this one goes on after ---", path)
	}
	err := mapping(document.Content[0], map[string]reader{
		"name":      into(&spec.Name, asText),
		"instances": intoList(&spec.Instances, asText),
		"cutoff":    into(&spec.Cutoff, positive(setting.Duration)),
		"memory":    into(&spec.MemoryBytes, setting.Bytes),
		"queue":     into(&spec.Queue, asText),
		"attempts":  into(&spec.Attempts, positive(asInteger[int])),
		"seeds":     spec.readSeeds,
		"solvers":   func(n *yaml.Node) error { return each(n, spec.readSolver) },

		"on_interrupt": into(&spec.OnInterrupt, asText),
	})
	if at, ok := errors.AsType[lineError](err); ok {
		return spec, fmt.Errorf("%s:%d: %w", path, at.line, at.error)
	}
	return spec, err
}

func (spec *Spec) readSeeds(n *yaml.Node) error {
	if n.Kind != yaml.SequenceNode {
		return into(&spec.Seeds, setting.Seeds)(n)
	}
	var items []string
	err := intoList(&items, asText)(n)
	if err == nil {
		spec.Seeds, err = setting.SeedList(items)
	}
	return err
}

func (spec *Spec) readSolver(n *yaml.Node) error {
	var grid Grid
	var err error
	if n.Kind == yaml.ScalarNode {
		err = into(&grid.Algorithm, asText)(n)
	} else {
		err = mapping(n, map[string]reader{
			"name":      into(&grid.Name, asText),
			"algorithm": into(&grid.Algorithm, asText),
			"external":  into(&grid.External, asText),
			"threads":   intoList(&grid.Threads, asInteger[int]),
			"max_ticks": into(&grid.MaxTicks, asInteger[int64]),
			"params":    grid.readParams,
		})
	}
	if err == nil {
		_, err = grid.expand()
	}
	spec.Solvers = append(spec.Solvers, grid)
	return err
}

func (g *Grid) readParams(n *yaml.Node) error {
	g.Params = map[string][]float64{}
	return pairs(n, func(key string, value *yaml.Node) error {
		var values []float64
		err := intoList(&values, asNumber)(value)
		g.Params[key] = values
		return err
	})
}

// A reader takes the value of one key.
type reader func(*yaml.Node) error

type lineError struct {
	error
	line int
}

// visit calls read with n, or with what n is an alias of. An error gets n's line,
// unless it has one from further in.
func visit(n *yaml.Node, line int, read reader) error {
	if n.Kind == yaml.AliasNode {
		n = n.Alias
	}
	err := read(n)
	if _, placed := errors.AsType[lineError](err); err == nil || placed {
		return err
	}
	return lineError{err, line}
}

func pairs(n *yaml.Node, read func(key string, value *yaml.Node) error) error {
	if n.Kind != yaml.MappingNode {
		return lineError{errors.New("expected keys with values, as in `key: value`"), n.Line}
	}
	seen := map[string]bool{}
	for pair := range slices.Chunk(n.Content, 2) {
		key := pair[0].Value
		if seen[key] {
			return lineError{fmt.Errorf("%s is given twice", key), pair[0].Line}
		}
		seen[key] = true
		if err := visit(pair[1], pair[0].Line, func(value *yaml.Node) error { return read(key, value) }); err != nil {
			return err
		}
	}
	return nil
}

func mapping(n *yaml.Node, readers map[string]reader) error {
	return pairs(n, func(key string, value *yaml.Node) error {
		if read, known := readers[key]; known {
			return read(value)
		}
		return setting.Unknown("key", key, slices.Sorted(maps.Keys(readers)))
	})
}

// each reads the items of a list. A single value counts as a list of one.
func each(n *yaml.Node, read reader) error {
	if n.Kind != yaml.SequenceNode {
		return read(n)
	}
	if len(n.Content) == 0 {
		return errors.New("the list is empty")
	}
	for _, item := range n.Content {
		if err := visit(item, item.Line, read); err != nil {
			return err
		}
	}
	return nil
}

func into[T any](target *T, parse func(string) (T, error)) reader {
	return func(n *yaml.Node) (err error) {
		if n.Kind != yaml.ScalarNode || n.Value == "" {
			return errors.New("expected a single value")
		}
		*target, err = parse(n.Value)
		return err
	}
}

func intoList[T any](target *[]T, parse func(string) (T, error)) reader {
	return func(n *yaml.Node) error {
		return each(n, func(item *yaml.Node) error {
			*target = append(*target, *new(T))
			return into(&(*target)[len(*target)-1], parse)(item)
		})
	}
}

func asText(text string) (string, error) { return text, nil }

func asNumber(text string) (float64, error) {
	value, err := strconv.ParseFloat(text, 64)
	if err != nil || math.IsNaN(value) || math.IsInf(value, 0) {
		return 0, fmt.Errorf("%q is not a number such as 0.25", text)
	}
	return value, nil
}

func asInteger[T int | int64](text string) (T, error) {
	value, err := asNumber(text)
	if err != nil || value != math.Trunc(value) || math.Abs(value) > 1<<53 {
		return 0, fmt.Errorf("%q is not a whole number", text)
	}
	return T(value), nil
}

func positive[T ~int | ~int64](parse func(string) (T, error)) func(string) (T, error) {
	return func(text string) (T, error) {
		value, err := parse(text)
		if err == nil && value <= 0 {
			err = fmt.Errorf("%q must be above zero", text)
		}
		return value, err
	}
}
