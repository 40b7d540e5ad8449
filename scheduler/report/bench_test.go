package report

import (
	"fmt"
	"io"
	"testing"
	"time"

	"github.com/pbfleet/pbfleet/internal/job"
	"github.com/pbfleet/pbfleet/internal/testenv"
	"github.com/pbfleet/pbfleet/scheduler"
	"github.com/pbfleet/pbfleet/scheduler/internal/browsertest"
	"github.com/pbfleet/pbfleet/scheduler/internal/sweeptest"
)

// BenchmarkStoredSweep does what the report command does, for 100,000 runs on S3.
func BenchmarkStoredSweep(b *testing.B) {
	if !testenv.RealS3() {
		b.Skip("this needs VersityGW: run make bench-report")
	}
	store := testenv.Open(b, testenv.S3(b))
	sweeptest.Save(b, store, sweeptest.Random("large", 500, 8, 25))
	report := func(b *testing.B, format string) {
		sweep, err := scheduler.Load(b.Context(), store, "large")
		testenv.Check(b, err)
		if done := sweep.Summary().Done; done != 100_000 {
			b.Fatalf("read %d results", done)
		}
		testenv.Check(b, reportOf(Options{Locate: store.URL}, sweep).Write(io.Discard, format))
	}
	b.Run("first/html", func(b *testing.B) {
		for b.Loop() {
			b.StopTimer()
			for object, err := range store.List(b.Context(), job.SweepPrefix("large")+"index/", "") {
				testenv.Check(b, err)
				testenv.Check(b, store.Delete(b.Context(), object.Key))
			}
			b.StartTimer()
			report(b, "html")
		}
	})
	for _, format := range Formats() {
		b.Run("again/"+format, func(b *testing.B) {
			for b.Loop() {
				report(b, format)
			}
		})
	}
}

// BenchmarkPage measures the HTML of 100,000 runs in a browser.
func BenchmarkPage(b *testing.B) {
	for _, shape := range [][3]int{{500, 8, 25}, {25_000, 4, 1}} {
		b.Run(fmt.Sprintf("%dx%dx%d", shape[0], shape[1], shape[2]), func(b *testing.B) {
			page, r := browsertest.Open(b), reportOf(Options{}, sweeptest.Random("large", shape[0], shape[1], shape[2]))
			timed := func(unit string, act func()) {
				start := time.Now()
				act()
				page.Eval("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
				b.ReportMetric(time.Since(start).Seconds(), unit)
			}
			for b.Loop() {
				show(b, page, r)
				timed("s/open", func() { page.Go(page.Eval("location.href")) })
				timed("s/sort", func() { page.Click("#results th:nth-child(2) button") })
				timed("s/filter", func() { page.Type("#results input", "7") })
			}
			b.ReportMetric(float64(len(written(b, r, "html")))/1e6, "MB")
		})
	}
}
