package web

import (
	"cmp"
	"fmt"
	"mime"
	"net/http"

	"github.com/pbfleet/pbfleet/internal/setting"
	"github.com/pbfleet/pbfleet/scheduler"
	"github.com/pbfleet/pbfleet/scheduler/report"
)

var reportTypes = map[string]struct{ mediaType, disposition, extension string }{
	"html":     {"text/html", "inline", "html"},
	"text":     {"text/plain", "inline", "txt"},
	"json":     {"application/json", "inline", "json"},
	"csv":      {"text/csv", "attachment", "csv"},
	"markdown": {"text/markdown", "attachment", "md"},
	"latex":    {"application/x-tex", "attachment", "tex"},
}

func (d *dashboard) serveReport(w http.ResponseWriter, r *http.Request) error {
	name, format := r.PathValue("sweep"), cmp.Or(r.URL.Query().Get("format"), "html")
	file, known := reportTypes[format]
	if !known {
		return fmt.Errorf("%w: %w", errBadRequest, setting.Unknown("format", format, report.Formats()))
	}
	at, err := report.ParseTimes(r.URL.Query().Get("at"))
	if err != nil {
		return fmt.Errorf("%w: at: %w", errBadRequest, err)
	}
	sweep, err := d.sched.Sweep(r.Context(), name)
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", file.mediaType+"; charset=utf-8")
	w.Header().Set("Content-Disposition", mime.FormatMediaType(file.disposition, map[string]string{"filename": name + "." + file.extension}))
	// The page carries its own policy, which allows its own script and nothing else.
	w.Header().Set("Content-Security-Policy", "frame-ancestors 'none'")
	if report.New([]*scheduler.Sweep{sweep}, report.Options{At: at, Locate: d.store.URL}).Write(w, format) != nil {
		panic(http.ErrAbortHandler)
	}
	return nil
}
