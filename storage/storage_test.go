package storage_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/pbfleet/pbfleet/internal/testenv"
	"github.com/pbfleet/pbfleet/storage"
)

var suite = map[string]func(*testing.T, storage.Store){
	"an object reads back":            testRoundTrip,
	"a missing key is not found":      testNotFound,
	"a key may hold any text":         testOddKeys,
	"a listing is in byte order":      testList,
	"a listing spans pages":           testLongList,
	"a cancelled listing is an error": testCancelledList,
	"a reader never sees a part":      testAtomicPut,
}

func TestStore(t *testing.T) {
	s3 := testenv.S3(t)
	for name, test := range suite {
		t.Run("directory/"+name, func(t *testing.T) { test(t, testenv.Open(t, storage.Config{URL: t.TempDir() + "/new"})) })
		t.Run("S3/"+name, func(t *testing.T) {
			cfg := s3
			cfg.URL += "/" + name
			test(t, testenv.Open(t, cfg))
		})
	}
}

func put(t *testing.T, s storage.Store, keys ...string) {
	t.Helper()
	for _, key := range keys {
		testenv.Check(t, storage.Write(t.Context(), s, key, []byte(key)))
	}
}

func wantKeys(t *testing.T, s storage.Store, prefix, after string, want ...string) {
	t.Helper()
	var got []string
	for object, err := range s.List(t.Context(), prefix, after) {
		testenv.Check(t, err)
		got = append(got, object.Key)
	}
	if !slices.Equal(got, want) {
		t.Errorf("List(%q, %q) = %q, want %q", prefix, after, got, want)
	}
}

func testRoundTrip(t *testing.T, s storage.Store) {
	var etag string
	// The largest is uploaded in parts.
	for _, size := range []int{0, 1, 100_000, 17 << 20} {
		data := make([]byte, size)
		_, _ = rand.NewChaCha8([32]byte{}).Read(data)
		testenv.Check(t, storage.Write(t.Context(), s, "a/b", data))
		if got := testenv.Must(storage.Read(t.Context(), s, "a/b")); !bytes.Equal(got, data) {
			t.Errorf("%d bytes read back as %d others", size, len(got))
		}
		object := testenv.Must(s.Stat(t.Context(), "a/b"))
		if object.Key != "a/b" || object.Size != int64(size) || object.ETag == etag {
			t.Errorf("Stat = %+v after writing %d bytes over ETag %q", object, size, etag)
		}
		etag = object.ETag
		for listed, err := range s.List(t.Context(), "a/", "") {
			if err != nil || listed != object && (size < 1<<20 || testenv.RealS3()) {
				t.Errorf("List gives %+v, and Stat %+v", listed, object)
			}
		}
	}
}

func testNotFound(t *testing.T, s storage.Store) {
	put(t, s, "folder/gone", "folder/kept")
	testenv.Check(t, s.Delete(t.Context(), "folder/gone", "never/there"))
	for _, key := range []string{"folder/gone", "never/there"} {
		_, errGet := s.Get(t.Context(), key)
		_, errStat := s.Stat(t.Context(), key)
		if !errors.Is(errGet, storage.ErrNotFound) || !errors.Is(errStat, storage.ErrNotFound) {
			t.Errorf("%s: Get: %v; Stat: %v", key, errGet, errStat)
		}
	}
	wantKeys(t, s, "", "", "folder/kept")
	wantKeys(t, s, "never/", "")
}

func testOddKeys(t *testing.T, s storage.Store) {
	keys := []string{"100%", "a b+c", "a&b=c?d#e", "c:d", "größe/例.opb", "it's \"so\"", "x..y"}
	put(t, s, keys...)
	wantKeys(t, s, "", "", keys...)
	for _, key := range keys {
		if got := testenv.Must(storage.Read(t.Context(), s, key)); string(got) != key {
			t.Errorf("%q holds %q", key, got)
		}
	}
	testenv.Check(t, s.Delete(t.Context(), keys...))
	wantKeys(t, s, "", "")
}

func testList(t *testing.T, s storage.Store) {
	put(t, s, "s/b/2", "s/a/1", "s/ab/1", "s/a/x/1", "s/file", "t")
	wantKeys(t, s, "s/a/", "", "s/a/1", "s/a/x/1")
	wantKeys(t, s, "s/a", "", "s/a/1", "s/a/x/1", "s/ab/1")
	wantKeys(t, s, "s/", "s/ab/1", "s/b/2", "s/file")
	testenv.Check(t, s.Delete(t.Context(), "s/b/2"))
	if got := testenv.Must(s.Folders(t.Context(), "s/")); !slices.Equal(got, []string{"a", "ab"}) {
		t.Errorf("Folders = %q", got)
	}
}

func testLongList(t *testing.T, s storage.Store) {
	var keys []string
	for i := range 1010 {
		keys = append(keys, fmt.Sprintf("many/%04d", i))
	}
	var writers sync.WaitGroup
	for part := range slices.Chunk(keys, 101) {
		writers.Go(func() { put(t, s, part...) })
	}
	writers.Wait()
	wantKeys(t, s, "many/", "", keys...)
	testenv.Check(t, s.Delete(t.Context(), keys[1:]...))
	wantKeys(t, s, "many/", "", keys[0])
}

func testCancelledList(t *testing.T, s storage.Store) {
	put(t, s, "a", "b", "c")
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var last error
	for _, last = range s.List(ctx, "", "") {
		cancel()
	}
	if !errors.Is(last, context.Canceled) {
		t.Errorf("the listing ended with %v", last)
	}
}

func testAtomicPut(t *testing.T, s storage.Store) {
	const size = 200_000
	write := func(letter byte) {
		if err := storage.Write(t.Context(), s, "contested", bytes.Repeat([]byte{letter}, size)); err != nil {
			t.Error(err)
		}
	}
	write('a')
	var writers sync.WaitGroup
	for _, letter := range []byte("bcd") {
		writers.Go(func() {
			for range 10 {
				write(letter)
			}
		})
	}
	for range 30 {
		if data := testenv.Must(storage.Read(t.Context(), s, "contested")); bytes.Count(data, data[:1]) != size {
			t.Error("read a mix of two writes")
		}
	}
	writers.Wait()
	wantKeys(t, s, "", "", "contested")
}

func TestDirectoryKeepsKeysInside(t *testing.T) {
	s := testenv.Open(t, storage.Config{URL: t.TempDir() + "/store"})
	for _, key := range []string{"../outside", "/absolute", "a//b", ""} {
		testenv.WantError(t, storage.Write(t.Context(), s, key, nil), "not a valid key")
	}
}
