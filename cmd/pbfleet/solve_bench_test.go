package main

import (
	"bufio"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/pbfleet/pbfleet/internal/testenv"
	"github.com/pbfleet/pbfleet/solver"
	"github.com/pbfleet/pbfleet/solver/format"
	"github.com/pbfleet/pbfleet/solver/gen"
	"github.com/pbfleet/pbfleet/solver/pb"
)

// shape is a random covering problem. Each row takes one variable from each of length bands.
type shape struct{ vars, rows, length, maxCoef int }

func (s shape) Write(w io.Writer) error {
	random, band := rand.New(rand.NewPCG(1, 1)), s.vars/s.length
	fmt.Fprint(w, "min:")
	for v := range s.vars {
		fmt.Fprintf(w, " +%d x%d", 1+random.IntN(100), v+1)
	}
	fmt.Fprintln(w, " ;")
	for range s.rows {
		sum := 0
		for i := range s.length {
			coef := 1 + random.IntN(s.maxCoef)
			fmt.Fprintf(w, "+%d x%d ", coef, 1+i*band+random.IntN(band))
			sum += coef
		}
		fmt.Fprintf(w, ">= %d ;\n", (sum+2)/3)
	}
	return nil
}

func commentValue(output, key string) float64 {
	_, rest, _ := strings.Cut(output, "c "+key+" ")
	line, _, _ := strings.Cut(rest, "\n")
	return testenv.Must(strconv.ParseFloat(line, 64))
}

// BenchmarkLoad times solve on one core from opening a file to the first flip of decils.
// It gives peak memory, above that of a tiny run, as a share of 24 bytes a nonzero plus
// 100 bytes a row and a variable.
func BenchmarkLoad(b *testing.B) {
	for _, test := range []struct {
		name     string
		instance interface{ Write(io.Writer) error }
	}{
		{"short-rows", shape{30_000, 300_000, 3, 1}},
		{"short-rows-x10", shape{300_000, 3_000_000, 3, 1}},
		{"one-row", shape{100_000, 1, 100_000, 1000}},
		{"one-row-x10", shape{1_000_000, 1, 1_000_000, 1000}},
		{"weighted", shape{20_000, 20_000, 400, 1000}},
		{"sap", gen.SAP{Guests: 1000, Seed: 1}},
		{"wsno", gen.WSNO{Sensors: 150, Coverage: 4, Seed: 1}},
		{"mwcb", gen.MWCB{Series: 2000, Points: 250, Confidence: 90, Seed: 1}},
	} {
		b.Run(test.name, func(b *testing.B) {
			c := newDesk(b)
			c.env = append(c.env, "GOMAXPROCS=1")
			file := testenv.Must(os.Create(filepath.Join(c.dir, "a.opb")))
			w := bufio.NewWriter(file)
			testenv.Check(b, test.instance.Write(w))
			testenv.Check(b, w.Flush())
			size := testenv.Must(file.Seek(0, io.SeekCurrent))
			testenv.Check(b, file.Close())
			measureLoad(b, c, size)
		})
	}
}

func measureLoad(b *testing.B, c *cluster, size int64) {
	p := testenv.Must(format.ReadFile(b.Context(), filepath.Join(c.dir, "a.opb"), format.Options{})).Problem
	ticks := ticksToFirstFlip(b, p)
	var seconds []float64
	var peak float64
	for b.Loop() {
		output := c.run(0, fmt.Sprint("solve a.opb --algorithm decils --max-ticks ", ticks))
		seconds = append(seconds, commentValue(output, "load-seconds")+commentValue(output, "search-seconds"))
		peak = max(peak, commentValue(output, "peak-memory-bytes"))
	}
	slices.Sort(seconds)
	median := seconds[len(seconds)/2]
	peak -= commentValue(c.run(0, "solve max.opb"), "peak-memory-bytes")
	b.ReportMetric(median*1e9, "ns/op")
	b.ReportMetric(float64(size)/1e6, "MB")
	b.ReportMetric(float64(size)/1e6/median, "MB/s")
	b.ReportMetric(peak/(1<<20), "MiB")
	b.ReportMetric(peak/float64(24*p.NumNonzeros()+100*(p.NumRows()+p.NumVars())), "of-allowance")
}

// ticksToFirstFlip is at most a twentieth too high.
func ticksToFirstFlip(b *testing.B, p *pb.Problem) int64 {
	flips := func(ticks int64) bool {
		return testenv.Must(solver.Solve(b.Context(), p, solver.Options{Algorithm: "decils", Seed: 1, MaxTicks: ticks})).Flips > 0
	}
	low, high := int64(0), 32*int64(p.NumNonzeros()+p.NumVars())
	for !flips(high) {
		low, high = high, 2*high
	}
	for high-low > high/20 {
		if middle := (low + high) / 2; flips(middle) {
			high = middle
		} else {
			low = middle
		}
	}
	return high
}
