package storage_test

import (
	"errors"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/pbfleet/pbfleet/internal/testenv"
	"github.com/pbfleet/pbfleet/storage"
)

// Workers take ErrNotFound to mean that a job has no result yet.
func TestMissingBucketIsNotAMissingKey(t *testing.T) {
	cfg := testenv.S3(t)
	cfg.URL = "s3://no-such-bucket"
	s := testenv.Open(t, cfg)
	if _, err := s.Get(t.Context(), "key"); err == nil || errors.Is(err, storage.ErrNotFound) {
		t.Errorf("Get: %v", err)
	}
	_, err := s.Folders(t.Context(), "")
	testenv.WantError(t, err, "s3://no-such-bucket")
}

func TestWrongKeysAreDenied(t *testing.T) {
	if !testenv.RealS3() {
		t.Skip("the in-process server checks no signatures")
	}
	cfg := testenv.S3(t)
	t.Setenv("AWS_SECRET_ACCESS_KEY", "mistyped-secret")
	err := storage.Write(t.Context(), testenv.Open(t, cfg), "key", nil)
	if !errors.Is(err, storage.ErrDenied) || strings.Contains(err.Error(), "mistyped-secret") {
		t.Errorf("Write: %v", err)
	}
}

func TestMissingKeysDoNotFallBack(t *testing.T) {
	for _, name := range []string{"AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_ACCESS_KEY", "AWS_SECRET_KEY", "AWS_PROFILE"} {
		t.Setenv(name, "")
	}
	dir := t.TempDir()
	t.Setenv("AWS_CONFIG_FILE", dir+"/config")
	t.Setenv("AWS_SHARED_CREDENTIALS_FILE", dir+"/credentials")
	cfg := storage.Config{URL: "s3://bucket", Endpoint: "http://127.0.0.1:1"}
	_, err := storage.Open(cfg)
	testenv.WantError(t, err, "no S3 keys")

	testenv.WriteFile(t, dir, "credentials", "[default]\naws_access_key_id = a\naws_secret_access_key = b\n")
	testenv.Open(t, cfg)
}

func TestBodyIsSentAgainAfterAnError(t *testing.T) {
	proxy := testenv.NewProxy(t, testenv.S3(t))
	s := testenv.Open(t, proxy.Config)
	proxy.Set(testenv.Failing)
	put(t, s, "a", "b", "c", "d")
	if requests := proxy.Requests()["PUT"]; requests <= 4 {
		t.Fatalf("none of %d requests failed", requests)
	}
	proxy.Set(testenv.Healthy)
	for _, key := range []string{"a", "b", "c", "d"} {
		if got := testenv.Must(storage.Read(t.Context(), s, key)); string(got) != key {
			t.Errorf("%s holds %q", key, got)
		}
	}
}

func TestCutOffBodyIsAnError(t *testing.T) {
	srv := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Last-Modified", "Mon, 02 Jan 2006 15:04:05 GMT")
		w.Header().Set("Content-Length", "100")
		_, _ = io.WriteString(w, "only this")
	}))
	defer srv.Close()
	_, err := storage.Read(t.Context(), testenv.Open(t, storage.Config{URL: "s3://bucket", Endpoint: srv.URL}), "key")
	testenv.WantError(t, err, "unexpected EOF")
}

func TestPrivateAuthority(t *testing.T) {
	proxy := testenv.NewProxy(t, testenv.S3(t))
	srv := httptest.NewUnstartedServer(proxy)
	srv.Config.ErrorLog = log.New(io.Discard, "", 0)
	cfg := proxy.Config
	var certFile string
	certFile, _, srv.TLS = testenv.Certificate(t)
	srv.StartTLS()
	defer srv.Close()
	cfg.Endpoint = srv.URL
	testenv.WantError(t, storage.Write(t.Context(), testenv.Open(t, cfg), "key", nil), "certificate")
	cfg.CAFile = certFile
	put(t, testenv.Open(t, cfg), "key")
}

func TestBadLocations(t *testing.T) {
	for want, cfg := range map[string]storage.Config{
		"no location":      {},
		"endpoint setting": {URL: "http://127.0.0.1:1/bucket"},
		"without keys":     {URL: "s3://bucket", Endpoint: "http://key:secret@127.0.0.1:1"},
		"Bucket name":      {URL: "s3://"},
	} {
		_, err := storage.Open(cfg)
		testenv.WantError(t, err, want)
	}
}
