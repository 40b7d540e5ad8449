package format_test

import (
	"bytes"
	"errors"
	"io"
	"iter"
	"os/exec"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"
	"github.com/ulikunitz/xz/lzma"
	"golang.org/x/text/encoding/unicode"

	"github.com/pbfleet/pbfleet/solver/format"
)

// sample is a model, one way to write it, and what that reads as.
type sample struct {
	*model
	*format.Instance
	file, text string
}

// samples leaves out the few models whose numbers cannot be made to fit.
func samples(t *testing.T, count int) iter.Seq[sample] {
	return func(yield func(sample) bool) {
		unsupported := 0
		for seed := range uint64(count) {
			m := newModel(seed)
			s := sample{model: m, file: "a." + string(m.format), text: m.text() + m.pick("", padding)}
			var err error
			if s.Instance, err = read(t, s.file, s.text); errors.Is(err, format.ErrUnsupported) {
				unsupported++
			} else if err != nil {
				t.Fatalf("%v\n%s", err, s.text)
			} else if !yield(s) {
				return
			}
		}
		if unsupported > 2+count/10 {
			t.Errorf("%d of %d models are unsupported", unsupported, count)
		}
	}
}

func TestEveryAssignmentKeepsItsFeasibilityAndCost(t *testing.T) {
	var answers [2][]*format.Answer
	for i, f := range []format.Format{format.CNF, format.OPB} {
		for values := range 1 << modelVars {
			answers[i] = append(answers[i], mustAnswer(t, (&model{format: f}).answer(values)))
		}
	}
	for s := range samples(t, 4000) {
		p, own := s.Problem, answers[0]
		if s.isOPB() {
			own = answers[1]
		}
		checked := s.IntN(len(own))
		for values, answer := range own {
			want, feasible := s.evaluate(values)
			loaded, missing := s.Assignment(answer)
			if got := p.Objective(p.Cost(loaded)); missing > 0 || p.Feasible(loaded) != feasible || feasible && got != want {
				t.Fatalf("%s costs %d, feasible %v, but loads as %d\n%s", s.answer(values), want, feasible, got, s.text)
			}
			if values != checked {
				continue
			}
			verdict, err := verify(t, s.file, s.text, mustAnswer(t, valueLines(t, s.Instance, loaded)))
			if feasible && (err != nil || p.HasObjective() && verdict.Objective.Int64() != want) || !feasible && !errors.Is(err, format.ErrWrong) {
				t.Fatalf("%s costs %d, feasible %v, but verifies as %v, %v\n%s", s.answer(values), want, feasible, verdict, err, s.text)
			}
		}
	}
}

var strictOPB = regexp.MustCompile(`^\* #variable= \d+ #constraint= \d+\n(\*.*\n)*(min: ([-+]\d+ x[1-9]\d* )+;\n)?(([-+]\d+ x[1-9]\d* )+>= -?\d+ ;\n)*$`)

// The enumeration covers the auxiliary variables, so no choice of them may beat the model.
func TestWritingAndReadingBackKeepsTheOptimum(t *testing.T) {
	for s := range samples(t, 2000) {
		if s.Problem.NumVars() > 11 {
			continue
		}
		want, feasible := s.optimum()
		if got, ok := optimum(s.Problem); ok != feasible || ok && got != want {
			t.Fatalf("the optimum is %d, %v, but loads as %d, %v\n%s", want, feasible, got, ok, s.text)
		}
		for _, to := range []format.Format{format.OPB, format.WECNF} {
			var out strings.Builder
			conversion, err := s.Convert(&out, to)
			if err != nil || to == format.OPB && !strictOPB.MatchString(out.String()) {
				t.Fatalf("%v\n%s", err, &out)
			}
			back := mustRead(t, "a."+string(to), out.String())
			got, ok := optimum(back.Problem)
			if conversion.Negated {
				got = -got
			}
			if got += conversion.Offset; ok != feasible || ok && got != want || len(back.Warnings) > 0 || !strings.Contains(out.String(), conversion.Shift()) {
				t.Fatalf("the optimum is %d, %v, but converts to %d, %v %v\n%s\n%s", want, feasible, got, ok, back.Warnings, s.text, &out)
			}
		}
	}
}

func packedBy[W io.WriteCloser](t *testing.T, open func(io.Writer) (W, error)) func(string) string {
	return func(text string) string {
		var out strings.Builder
		w, err := open(&out)
		if err == nil {
			_, err = io.WriteString(w, text)
		}
		if err != nil || w.Close() != nil {
			t.Fatal(err)
		}
		return out.String()
	}
}

func TestNoCompressionEncodingOrLineEndingChangesTheProblem(t *testing.T) {
	utf16 := func(order unicode.Endianness) func(string) string {
		return func(text string) string {
			encoded, _ := unicode.UTF16(order, unicode.UseBOM).NewEncoder().String(text)
			return encoded
		}
	}
	plain := func(text string) string { return text }
	encodings := []func(string) string{plain, func(text string) string { return "\ufeff" + text }, utf16(unicode.LittleEndian), utf16(unicode.BigEndian)}
	packers := []func(string) string{
		plain,
		packedBy(t, func(w io.Writer) (*gzip.Writer, error) { return gzip.NewWriter(w), nil }),
		packedBy(t, func(w io.Writer) (*zstd.Encoder, error) { return zstd.NewWriter(w, zstd.WithWindowSize(1<<12)) }),
		packedBy(t, xz.WriterConfig{DictCap: 1 << 12}.NewWriter),
		packedBy(t, lzma.WriterConfig{DictCap: 1 << 12}.NewWriter),
	}
	// Go has no bzip2 writer.
	if path, err := exec.LookPath("bzip2"); err == nil {
		packers = append(packers, func(text string) string {
			cmd := exec.Command(path)
			cmd.Stdin = strings.NewReader(text)
			out, _ := cmd.Output()
			return string(out)
		})
	}
	for s := range samples(t, 500) {
		text := strings.ReplaceAll(s.text, "\n", s.pick("\n", "\r\n", "\r"))
		text = packers[s.IntN(len(packers))](encodings[s.IntN(len(encodings))](text))
		in, err := format.Read(t.Context(), iotest.HalfReader(bytes.NewBufferString(text)), s.file, format.Options{})
		if err != nil || !reflect.DeepEqual(in.Problem, s.Problem) {
			t.Fatalf("%v\n%s\n%q", err, s.text, text)
		}
	}
}

func TestTheHeadMayEndAnywhere(t *testing.T) {
	for s := range samples(t, 6) {
		for overlap := range len(strings.TrimSpace(s.text)) {
			text := strings.Repeat(" ", 64<<10-overlap) + s.text
			if in := mustRead(t, s.file, text); !reflect.DeepEqual(in.Problem, s.Problem) {
				t.Fatalf("a break after %d bytes changes\n%s", overlap, s.text)
			}
		}
	}
}

func TestReadsOfAnySizeGiveTheSameProblem(t *testing.T) {
	for s := range samples(t, 100) {
		// Past the head, which is buffered whole, each read ends the buffer.
		first, rest, _ := strings.Cut(s.text, "\n")
		head := strings.NewReader(first + "\n" + strings.Repeat(" ", 200<<10))
		in, err := format.Read(t.Context(), io.MultiReader(head, iotest.OneByteReader(strings.NewReader(rest))), s.file, format.Options{})
		if err != nil || !reflect.DeepEqual(in.Problem, s.Problem) {
			t.Fatalf("%v\n%s", err, s.text)
		}
	}
}
