package worker

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pbfleet/pbfleet/internal/testenv"
	"github.com/pbfleet/pbfleet/scheduler"
)

// mockCloud plays the metadata services of all three clouds on loopback.
type mockCloud struct {
	interrupted atomic.Bool
	// calm counts the answers without a notice, and token is the valid one.
	calm, token atomic.Int64
}

func (m *mockCloud) start(t *testing.T) (url string) {
	mux := http.NewServeMux()
	route := func(pattern, header string, value func() string, handler http.HandlerFunc) {
		mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
			if r.Header.Get(header) == value() {
				handler(w, r)
			} else {
				w.WriteHeader(http.StatusUnauthorized)
			}
		})
	}
	is := func(value string) func() string { return func() string { return value } }
	notice := func(calmStatus int, calm, interrupted string) http.HandlerFunc {
		return func(w http.ResponseWriter, _ *http.Request) {
			if m.interrupted.Load() {
				fmt.Fprint(w, interrupted)
				return
			}
			m.calm.Add(1)
			w.WriteHeader(calmStatus)
			fmt.Fprint(w, calm)
		}
	}
	token := func() string { return fmt.Sprint("token", m.token.Load()) }
	route("PUT /latest/api/token", "X-aws-ec2-metadata-token-ttl-seconds", is("21600"), func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, token()) })
	route("GET /latest/meta-data/spot/instance-action", "X-aws-ec2-metadata-token", token, notice(http.StatusNotFound, "", `{"action":"terminate"}`))
	route("GET /computeMetadata/v1/instance/preempted", "Metadata-Flavor", is("Google"), notice(http.StatusOK, "FALSE", "TRUE"))
	route("GET /metadata/instance/compute/name", "Metadata", is("true"), func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "pool_3") })
	route("GET /metadata/scheduledevents", "Metadata", is("true"), notice(http.StatusOK,
		`{"Events":[{"EventType":"Preempt","Resources":["pool_31"]},{"EventType":"Freeze","Resources":["pool_3"]}]}`,
		`{"Events":[{"EventType":"Preempt","Resources":["pool_2","pool_3"]}]}`))
	mux.HandleFunc("/", func(_ http.ResponseWriter, r *http.Request) { t.Errorf("unexpected %s %s", r.Method, r.URL) })
	srv := httptest.NewServer(mux)
	t.Cleanup(srv.Close)
	return srv.URL
}

func TestNoticeHandsTheJobBack(t *testing.T) {
	for _, name := range Clouds() {
		t.Run(name, func(t *testing.T) {
			r, cloud := newRig(t), new(mockCloud)
			r.submit(tiny, scheduler.Spec{Cutoff: time.Hour})
			w := r.start(Config{Spot: name, SpotURL: cloud.start(t)})
			id := w.searching(t, 0).Job
			testenv.Eventually(t, "the worker has asked twice and gone on", func() bool { return cloud.calm.Load() >= 2 })
			cloud.token.Add(1)
			cloud.interrupted.Store(true)
			<-w.done
			if saved := r.checkpoint(id); saved.Held || saved.Solution == "" {
				t.Errorf("%+v", saved)
			}
		})
	}
}
