package report

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/pbfleet/pbfleet/internal/job"
	"github.com/pbfleet/pbfleet/scheduler/internal/sweeptest"
)

func listed(b *BestKnown) string {
	var pairs []string
	for _, refs := range b.byBase {
		for _, ref := range refs {
			pairs = append(pairs, fmt.Sprintf("%s=%d", ref.name, ref.value))
		}
	}
	slices.Sort(pairs)
	return strings.Join(pairs, " ")
}

func TestSheetsAsPeopleSaveThem(t *testing.T) {
	var wide []byte
	for _, unit := range utf16.Encode([]rune("\uFEFFinstance\tbest\r\né\t1234\r\nb\t-5\r\n")) {
		wide = binary.LittleEndian.AppendUint16(wide, unit)
	}
	for name, sheet := range map[string]string{
		"plain":              "instance,best\né,1234\nb,-5\n",
		"no header":          "é,1234\nb,-5",
		"UTF-16":             string(wide),
		"BOM and CRLF":       "\uFEFFInstance,Best known\r\né,1234\r\nb,-5\r\n",
		"CR":                 "instance,best\ré,1234\rb,-5\r",
		"semicolons":         "sep=;\nDatei;Wert\né;1.234,00\nb;-5,0\n",
		"title and gaps":     "Results, 2026,,\n,,\n,instance,best\n,é,1234\n,,\n,b,-5\n",
		"more columns":       "n\tbest_from\tbest\tfile\n3\ta, b\t1234\té\n4\t\t-5\tb\n",
		"one best of many":   "instance\tpaper_300s\tbest_published\né\t1\t1234\nb\t2\t-5\n",
		"quotes and padding": "\"instance\", \"best\"\n\" é \", \"1,234\"\nb , −5*\n",
		"accounts":           "instance;best\né;1\u00a0234\nb;(5)\n",
		"blanks and repeats": "# from the paper\ninstance,best\né,1.234e3\nc,N/A\nd,\ninstance,best\nb,-5\nb,-5.0\n",
		"a bare quote":       "instance,best,note\né,1234,the \"easy\" one\nb,-5,\n",
	} {
		b, err := ParseBestKnown("f", []byte(sheet), "")
		if err != nil {
			t.Errorf("%s: %v", name, err)
		} else if got := listed(b); got != "b=-5 é=1234" {
			t.Errorf("%s: read %s", name, got)
		}
	}
}

func TestDoubtfulSheetsAreRefused(t *testing.T) {
	for sheet, want := range map[string]string{
		"":                                   "f: expected lines with an instance and its value",
		"instance,best\n":                    "f: no line has both",
		"PK\x03\x04":                         "save the sheet as CSV",
		"instance,best\na,1\nb,12x":          `f:3: "12x" is not a number`,
		"a,12x\nb,3":                         `f:1: "12x" is not a number`,
		"instance,best\na,1.5":               "not a whole number",
		"instance;best\na;1,000":             "decimal mark or one between thousands",
		"instance,best\na,1.000":             "decimal mark or one between thousands",
		"instance,best\na,1,234":             "f:2: 3 cells, where line 1 has 2",
		"instance,best\na,1.23457E+11":       "lost digits",
		"instance,best\na,1e999":             "does not fit",
		"instance,best\na,1\na.xz,2":         "f:3: a has the value 2 here and 1 on line 2",
		"instance,x,y\na,1,2":                "f:1: which of x, y has",
		"instance,best,Best\na,1,2":          "two columns",
		"a,1,2":                              "needs a header line",
		"instance,best\na,1\n\"b,2\nc,3\n":   "line 3",
		"instance,best\ncaf\xe9 au lait,1\n": "not UTF-8",
	} {
		if _, err := ParseBestKnown("f", []byte(sheet), ""); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", sheet, err, want)
		}
	}
}

func TestColumnCanBeChosen(t *testing.T) {
	sheet := []byte("instance,best,paper 300s\na,1,2\n")
	if b, err := ParseBestKnown("f", sheet, "Paper 300s"); err != nil || listed(b) != "a=2" {
		t.Errorf("got %v, %v", b, err)
	}
	if _, err := ParseBestKnown("f", sheet, "paper 30s"); err == nil || !strings.Contains(err.Error(), `did you mean "paper 300s"`) {
		t.Errorf("got %v", err)
	}
}

func TestReferencesFindTheirInstances(t *testing.T) {
	names := []string{"sap/100-1.wecnf.xz", "b.opb", "c.opb.gz", "one/d.opb", "two/d.opb", "e.opb", "e.lp", "=1+1", "1100-1.wecnf"}
	sweep := sweeptest.Make("s", names, []string{"a"}, 1, func(int, int, int) *job.Result { return found(100) })
	r := reportOf(bestKnown(t, "100-1,1\nC:\\data\\b.opb,2\nc.opb.xz,3\nd,4\ne.opb,5\n'=1+1,6\nunused,7"), sweep)
	var got []string
	for _, in := range r.instances {
		got = append(got, optional(in.reference, whole))
	}
	if want := []string{"1", "2", "3", "", "", "5", "", "6", ""}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	wantWarnings(t, r, "no value for 2 instances, scored against the best run instead: e.lp, 1100-1.wecnf", "belongs to one/d.opb, two/d.opb")
}

func TestNewRecordsAreMarked(t *testing.T) {
	r := reportOf(bestKnown(t, "i1,10\ni2,50\ni3,4"), sweepOf("s",
		[]seeds{{found(9)}, {found(10)}},
		[]seeds{{maximised(99, 49)}, {maximised(99, 51)}},
		[]seeds{{found(9)}, {found(9)}},
	))
	wantLines(t, r, "i1 10 *9 new 10", "i2 (max) 50 49 *51 new", "i3 4 *9 *9", "New records", "i1 10 9 a 1", "i2 50 51 b 1", "b 3/3 2 1 0 0.8333 2 3 0 0 0")
	if len(r.records) != 2 {
		t.Errorf("records: %v", r.records)
	}
}

func FuzzParseBestKnown(f *testing.F) {
	for _, sheet := range []string{"instance,best\na,1\n", "a;1.234,00\n\"b\";(5)", "\xff\xfea\x00\t\x001\x00", "t\n,x,y\n,a,1e3\n", "x|best\na|1'000"} {
		f.Add([]byte(sheet), "")
	}
	f.Fuzz(func(t *testing.T, data []byte, column string) {
		b, err := ParseBestKnown("f", data, column)
		if err != nil && !strings.HasPrefix(err.Error(), "f:") || err == nil && len(b.byBase) == 0 {
			t.Errorf("got %v, %v", b, err)
		}
	})
}
