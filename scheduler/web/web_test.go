package web_test

import (
	"context"
	"encoding/json"
	"io"
	"net/http"
	"os"
	"strings"
	"sync"
	"testing"

	"github.com/pbfleet/pbfleet/internal/job"
	"github.com/pbfleet/pbfleet/internal/testenv"
	"github.com/pbfleet/pbfleet/scheduler"
	"github.com/pbfleet/pbfleet/scheduler/internal/sweeptest"
	"github.com/pbfleet/pbfleet/scheduler/report"
	"github.com/pbfleet/pbfleet/scheduler/web"
	"github.com/pbfleet/pbfleet/storage"
	"github.com/pbfleet/pbfleet/worker"
)

func TestMain(m *testing.M) {
	worker.ChildMain()
	os.Exit(m.Run())
}

// background runs work until the test ends or stop is called.
func background(t *testing.T, work func(context.Context) error) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	ended := make(chan error)
	go func() { ended <- work(ctx) }()
	stop = sync.OnceFunc(func() {
		cancel()
		if err := <-ended; err != nil {
			t.Error(err)
		}
	})
	t.Cleanup(stop)
	return stop
}

func serve(t *testing.T, cfg web.Config, sched *scheduler.Scheduler, store storage.Store) (url string, stop func()) {
	t.Helper()
	cfg.Address = "127.0.0.1:0"
	server, err := web.Listen(cfg)
	testenv.Check(t, err)
	return server.URL(), background(t, func(ctx context.Context) error { return server.Serve(ctx, sched, store) })
}

// stored serves a store that holds some sweeps, without NATS.
func stored(t *testing.T, cfg web.Config, sweeps ...*scheduler.Sweep) (url string, store storage.Store) {
	t.Helper()
	store = testenv.Open(t, storage.Config{URL: t.TempDir()})
	for _, sweep := range sweeps {
		sweeptest.Save(t, store, sweep)
	}
	url, _ = serve(t, cfg, scheduler.New(store, nil), store)
	return url, store
}

type reply struct {
	status int
	header http.Header
	body   string
}

// ask sends a request with headers given as name, value, name, value.
func ask(t *testing.T, method, url string, headers ...string) reply {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), method, url, nil)
	testenv.Check(t, err)
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	request.Host = request.Header.Get("Host")
	response, err := http.DefaultTransport.RoundTrip(request)
	testenv.Check(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	testenv.Check(t, err)
	return reply{response.StatusCode, response.Header, string(body)}
}

func getJSON[T any](t *testing.T, url string) (value T) {
	t.Helper()
	r := ask(t, http.MethodGet, url)
	if err := json.Unmarshal([]byte(r.body), &value); err != nil || r.status != http.StatusOK {
		t.Fatalf("%s: %d %s: %v", url, r.status, r.body, err)
	}
	return value
}

func small() *scheduler.Sweep {
	return sweeptest.Make("s+é", []string{"x.opb", "y.opb"}, []string{"a", "b"}, 2, func(i, j, k int) *job.Result {
		switch {
		case i == 0:
			return sweeptest.Found(int64(9 - 2*j - k))
		case j == 0:
			return sweeptest.Ended(job.Crashed)
		}
		return nil
	})
}

func TestRoutesServeTheData(t *testing.T) {
	sweep := small()
	url, store := stored(t, web.Config{}, sweep)
	all := getJSON[struct{ Sweeps []scheduler.Summary }](t, url+"api/sweeps")
	if len(all.Sweeps) != 1 || all.Sweeps[0].Name != "s+é" || all.Sweeps[0].Done != 6 || all.Sweeps[0].Pending != 2 {
		t.Errorf("sweeps: %+v", all)
	}
	if status := getJSON[scheduler.Status](t, url+"api/sweeps/s+é"); len(status.Failures) != 1 || status.Failures[0].Runs != 2 {
		t.Errorf("status: %+v", status)
	}
	page := getJSON[struct {
		Total int
		Runs  []job.Result
	}](t, url+"api/sweeps/s+é/runs?q=X.opb+feasible&offset=1&limit=2")
	if page.Total != 4 || len(page.Runs) != 2 || *page.Runs[0].Objective != 7 || *page.Runs[1].Objective != 8 {
		t.Fatalf("runs: %+v", page)
	}
	run := &page.Runs[0]
	if one := getJSON[job.Result](t, url+"api/sweeps/s+é/runs/"+run.Job); one.SolutionKey != run.SolutionKey {
		t.Errorf("run: %+v", one)
	}
	for kind, key := range map[string]string{"log": run.LogKey, "solution": run.SolutionKey} {
		testenv.Check(t, storage.Write(t.Context(), store, key, []byte("<script>"+kind)))
		r := ask(t, http.MethodGet, url+"sweeps/s+é/runs/"+run.Job+"/"+kind)
		if r.body != "<script>"+kind || !strings.HasPrefix(r.header.Get("Content-Type"), "text/plain") || r.header.Get("X-Content-Type-Options") != "nosniff" {
			t.Errorf("%s: %+v", kind, r)
		}
	}
	for _, format := range report.Formats() {
		r := ask(t, http.MethodGet, url+"sweeps/s+é/report?at=2s&format="+format)
		if r.status != http.StatusOK || !strings.Contains(r.body, "x.opb") || !strings.Contains(r.body, "2s") && !strings.Contains(r.body, `"seconds":2,`) {
			t.Errorf("%s: %+v", format, r)
		}
	}
}

func TestBadRequestsAreRefused(t *testing.T) {
	sweep := small()
	url, _ := stored(t, web.Config{}, sweep)
	var crashed string
	for _, r := range sweep.Results {
		if r != nil && r.Status == job.Crashed {
			crashed = r.Job
		}
	}
	for path, want := range map[string]int{
		"api/absent":                               404,
		"api/sweeps/absent":                        404,
		"api/sweeps/..%2Fx/runs":                   404,
		"api/sweeps/s+é/runs/manifest":             404,
		"sweeps/s+é/runs/000099-abc/log":           404,
		"sweeps/s+é/runs/" + crashed + "/solution": 404,
		"api/sweeps/s+é/runs?limit=-1":             400,
		"sweeps/s+é/report?format=pdf":             400,
		"sweeps/s+é/report?at=soon":                400,
	} {
		if r := ask(t, http.MethodGet, url+path); r.status != want || !strings.HasPrefix(r.body, `{"error":"`) {
			t.Errorf("%s: got %d %s, want %d", path, r.status, r.body, want)
		}
	}
	for _, method := range []string{http.MethodPost, http.MethodPut, http.MethodDelete} {
		if r := ask(t, method, url+"api/sweeps/s+é"); r.status != http.StatusMethodNotAllowed {
			t.Errorf("%s: got %d", method, r.status)
		}
	}
}

func TestBeyondLoopbackNeedsAToken(t *testing.T) {
	for _, address := range []string{":0", "0.0.0.0:0", "[::]:0"} {
		if server, err := web.Listen(web.Config{Address: address}); err == nil {
			t.Errorf("%s is open without a token", address)
			testenv.Check(t, server.Close())
		} else if !strings.Contains(err.Error(), "needs a token") {
			t.Errorf("%s: %v", address, err)
		}
	}
}

func TestWithoutATokenOnlyLocalNamesAreAnswered(t *testing.T) {
	url, _ := stored(t, web.Config{})
	for host, want := range map[string]int{"localhost:1": 200, "127.0.0.1": 200, "[::1]:1": 200, "site.test": 403, "localhost.site.test": 403} {
		if r := ask(t, http.MethodGet, url+"api/sweeps", "Host", host); r.status != want {
			t.Errorf("%s: got %d, want %d", host, r.status, want)
		}
	}
}

func TestTokenGuardsAllButTheOpenRoutes(t *testing.T) {
	health := http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusNoContent) })
	url, _ := stored(t, web.Config{Token: "sesame", Open: map[string]http.Handler{"/healthz": health}}, small())
	for _, path := range []string{"", "dashboard.js", "api/workers", "api/sweeps", "api/sweeps/s+é/runs", "sweeps/s+é/report"} {
		for _, c := range []struct {
			query, authorization string
			want                 int
		}{{"", "", 401}, {"?token=", "Bearer ", 401}, {"?token=wrong", "Bearer wrong", 401}, {"", "Bearer sesame", 200}, {"?token=sesame", "", 200}} {
			if r := ask(t, http.MethodGet, url+path+c.query, "Authorization", c.authorization, "Host", "fleet.test"); r.status != c.want {
				t.Errorf("/%s with %+v: got %d", path, c, r.status)
			}
		}
	}
	if r := ask(t, http.MethodGet, url+"healthz"); r.status != http.StatusNoContent {
		t.Errorf("/healthz: got %d", r.status)
	}
	r := ask(t, http.MethodGet, url+"sweeps/s+é/report?token=sesame&at=1s", "Accept", "text/html")
	if cookie := r.header.Get("Set-Cookie"); r.header.Get("Location") != "./report?at=1s" || strings.Contains(cookie, "sesame") || !strings.Contains(cookie, "HttpOnly") {
		t.Errorf("signing in: %+v", r)
	}
}

func TestOpenPagesShareTheirRequestsToTheBucket(t *testing.T) {
	proxy := testenv.NewProxy(t, testenv.S3(t))
	store := testenv.Open(t, proxy.Config)
	sweeptest.Save(t, store, small())
	url, _ := serve(t, web.Config{}, scheduler.New(store, nil), store)
	proxy.Requests()
	const requests = 200
	for range requests {
		getJSON[struct{}](t, url+"api/sweeps")
	}
	if lists := proxy.Requests()["LIST"]; lists == 0 || lists > requests/4 {
		t.Errorf("%d listings for %d requests", lists, requests)
	}
}
