package unpack_test

import (
	"bytes"
	"errors"
	"io"
	"os"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/pbfleet/pbfleet/internal/unpack"
)

// The fixtures were made by each format's own command-line tool.
var codecs = map[string]string{"": "", ".gz": "gzip", ".bz2": "bzip2", ".xz": "xz", ".lzma": "lzma", ".zst": "zstd"}

func fixture(t testing.TB, extension string) []byte {
	data, err := os.ReadFile("testdata/rows.opb" + extension)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func unpacked(data []byte) ([]byte, error) {
	return io.ReadAll(unpack.NewReader(bytes.NewReader(data)))
}

func TestEveryCodecIsToldFromItsBytes(t *testing.T) {
	plain := fixture(t, "")
	for extension, codec := range codecs {
		data := fixture(t, extension)
		r := unpack.NewReader(iotest.OneByteReader(bytes.NewReader(data)))
		if got, err := io.ReadAll(r); err != nil || !bytes.Equal(got, plain) || r.Codec() != codec {
			t.Errorf("%s: read %d bytes as %q: %v", codec, len(got), r.Codec(), err)
		}
		// Parallel compressors write several streams. The lzma format has no such form.
		if got, err := unpacked(bytes.Repeat(data, 2)); codec != "lzma" && (err != nil || !bytes.Equal(got, bytes.Repeat(plain, 2))) {
			t.Errorf("%s: read %d bytes of two streams: %v", codec, len(got), err)
		}
	}
}

func TestAFileCutOffAnywhereIsAnError(t *testing.T) {
	for extension, codec := range codecs {
		data := fixture(t, extension)
		for end := 13; end < len(data) && codec != ""; end += min(37, 1+(len(data)-end)/20) {
			if _, err := unpacked(data[:end]); err == nil || !strings.Contains(err.Error(), codec+" data is damaged or cut off") {
				t.Fatalf("%s cut at %d of %d: %v", codec, end, len(data), err)
			}
		}
	}
}

func TestAFailedReadIsNotBlamedOnTheContent(t *testing.T) {
	for extension, codec := range codecs {
		r := unpack.NewReader(io.MultiReader(bytes.NewReader(fixture(t, extension)[:100]), iotest.ErrReader(io.ErrUnexpectedEOF)))
		if _, err := io.ReadAll(r); err == nil || strings.Contains(err.Error(), "damaged") || r.Failure() == nil {
			t.Errorf("%s: %v, with the failure %v", codec, err, r.Failure())
		}
	}
}

// endless repeats its bytes.
type endless struct {
	data []byte
	at   int
}

func (e *endless) Read(p []byte) (int, error) {
	n := copy(p, e.data[e.at:])
	e.at = (e.at + n) % len(e.data)
	return n, nil
}

func TestEndlessInflationIsRefused(t *testing.T) {
	var gzipped, zstandard bytes.Buffer
	z, _ := zstd.NewWriter(&zstandard)
	for _, w := range []io.WriteCloser{gzip.NewWriter(&gzipped), z} {
		if _, err := w.Write(bytes.Repeat([]byte("+1 x1 >= 1 ;\n"), 100_000)); err != nil || w.Close() != nil {
			t.Fatal(err)
		}
	}
	for _, packed := range []bytes.Buffer{gzipped, zstandard} {
		n, err := io.Copy(io.Discard, io.LimitReader(unpack.NewReader(&endless{data: packed.Bytes()}), 300<<20))
		if !errors.Is(err, unpack.ErrLimit) || !strings.Contains(err.Error(), "256 MiB") {
			t.Errorf("after %d bytes: %v", n, err)
		}
	}
}

func TestAHugeWindowIsRefused(t *testing.T) {
	data := fixture(t, ".lzma")
	copy(data[1:], "\x00\x00\x00\xc0")
	if _, err := unpacked(data); !errors.Is(err, unpack.ErrLimit) {
		t.Error(err)
	}
}

func TestTextWithZeroBytesIsNotTakenForLZMA(t *testing.T) {
	if head := "v\x00 \x000!900 \x00\x00\x00"; unpack.IsCompressed([]byte(head)) {
		t.Errorf("%q counts as compressed", head)
	}
}
