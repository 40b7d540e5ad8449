package setting

import (
	"fmt"
	"strings"
	"testing"
)

// check takes a want that starts with ! for a part of an error.
func check[T any](t *testing.T, parse func(string) (T, error), cases map[string]string) {
	t.Helper()
	for text, want := range cases {
		got, err := parse(text)
		if part, refused := strings.CutPrefix(want, "!"); refused && !strings.Contains(fmt.Sprint(err), part) || !refused && (err != nil || fmt.Sprint(got) != want) {
			t.Errorf("%q gives %v, %v; want %s", text, got, err, want)
		}
	}
}

func TestDuration(t *testing.T) {
	check(t, Duration, map[string]string{"300": "5m0s", "0.5": "500ms", "1h 30m": "1h30m0s", "10 s": "10s", "-1": "!not a time", "1,5": "!not a time", "inf": "!not a time"})
}

func TestBytes(t *testing.T) {
	check(t, Bytes, map[string]string{"8GiB": "8589934592", "1.5 GB": "1500000000", "512Mi": "536870912", "0": "0", "1,5GiB": "!not a size", "8": "!give a unit", "-1G": "!not a size"})
}

func TestSeeds(t *testing.T) {
	check(t, Seeds, map[string]string{
		"3": "[1 2 3]", "5..7": "[5 6 7]", "0..0": "[0]", "9, 2-3": "[9 2 3]",
		"0": "!is a count", "7..5": "!not a seed", "x": "!not a seed", "0..18446744073709551615": "!limit",
	})
}
