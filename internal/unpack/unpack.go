// Package unpack reads a file that may be compressed, and refuses one that inflates
// without end. It tells gzip, bzip2, xz, lzma and zstd from the first bytes.
package unpack

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"math/bits"
	"slices"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/mikelolasagasti/xz"
	"github.com/ulikunitz/xz/lzma"
)

const (
	// maxSize is the most bytes in a file, once decompressed.
	maxSize = 64 << 30
	// freeInflation is how far any compressed file may inflate. Beyond it, the
	// ratio of its codec applies.
	freeInflation = 256 << 20
	// maxWindow is the most memory that a compressed file may ask for, which a
	// decoder takes on the header's word. The highest presets of the compressors fit.
	maxWindow = 256 << 20
)

// ErrLimit marks a file that is too large to unpack.
var ErrLimit = errors.New("past the limit")

// codec is a kind of compression.
type codec struct {
	name    string
	matches func(head []byte) bool
	open    func(*bufio.Reader) (io.Reader, error)
	// ratio is how many times its size a large file may inflate to. It lies between
	// what the codec reaches on instances and on one line repeated without end.
	ratio int64
}

var codecs = []codec{
	{"gzip", hasMagic("\x1f\x8b"), func(r *bufio.Reader) (io.Reader, error) { return gzip.NewReader(r) }, 200},
	{"bzip2", isBzip2, func(r *bufio.Reader) (io.Reader, error) { return bzip2.NewReader(r), nil }, 2000},
	{"xz", hasMagic("\xfd7zXZ\x00"), func(r *bufio.Reader) (io.Reader, error) { return xz.NewReader(r, maxWindow) }, 2000},
	{"zstd", isZstd, func(r *bufio.Reader) (io.Reader, error) {
		// With one decoder there is no goroutine, and so nothing to close.
		return zstd.NewReader(r, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxWindow))
	}, 2000},
	{"lzma", isLZMA, func(r *bufio.Reader) (io.Reader, error) { return lzma.ReaderConfig{DictCap: maxWindow}.NewReader(r) }, 2000},
}

func hasMagic(magic string) func([]byte) bool {
	return func(head []byte) bool { return bytes.HasPrefix(head, []byte(magic)) }
}

// isBzip2 looks past "BZh", which could start a variable's name.
func isBzip2(head []byte) bool {
	return len(head) >= 10 && string(head[:3]) == "BZh" && (string(head[4:10]) == "1AY&SY" || string(head[4:10]) == "\x17rE8P\x90")
}

// isZstd also knows the skippable frame with which parallel compressors start.
func isZstd(head []byte) bool {
	return len(head) >= 4 && (string(head[:4]) == "\x28\xb5\x2f\xfd" || head[0]>>4 == 5 && string(head[1:4]) == "\x2a\x4d\x18")
}

// isLZMA judges the header's fields, since the format has no magic bytes.
func isLZMA(head []byte) bool {
	if len(head) < lzma.HeaderLen {
		return false
	}
	window, size := binary.LittleEndian.Uint32(head[1:]), binary.LittleEndian.Uint64(head[5:])
	// Encoders round the window to 2ⁿ, 3·2ⁿ or whole MiB.
	zeros := bits.TrailingZeros32(window)
	round := window != 0 && (zeros >= 20 || zeros >= 11 && window>>zeros <= 3)
	return head[0] < 225 && round && (size == math.MaxUint64 || size < 1<<40)
}

// Reader is a file's content, decompressed and within the limits on size.
type Reader struct {
	raw   counter
	codec codec
	// decoded is nil until the first read.
	decoded io.Reader
	size    int64
}

// NewReader returns the content of r, which need not be compressed.
func NewReader(r io.Reader) *Reader { return &Reader{raw: counter{Reader: r}} }

// Codec names the compression once something was read. It is empty for none.
func (s *Reader) Codec() string { return s.codec.name }

// Failure returns the error of the underlying reader, which is no fault of the content.
func (s *Reader) Failure() error {
	if s.raw.err == io.EOF { //nolint:errorlint // A wrapped EOF is a broken connection.
		return nil
	}
	return s.raw.err
}

// IsCompressed reports whether head starts a compressed file.
func IsCompressed(head []byte) bool {
	return slices.ContainsFunc(codecs, func(c codec) bool { return c.matches(head) })
}

func (s *Reader) Read(p []byte) (n int, err error) {
	if s.decoded == nil {
		err = s.open()
	}
	if err == nil {
		n, err = s.decoded.Read(p)
	}
	s.size += int64(n)
	switch {
	case err != nil && s.Failure() != nil:
		return n, s.Failure()
	case s.size > maxSize:
		return 0, fmt.Errorf("%w of %d GiB on a file's decompressed size", ErrLimit, maxSize>>30)
	case s.codec.ratio == 0:
		return n, err
	case s.size > freeInflation && s.size > s.codec.ratio*s.raw.size:
		return 0, fmt.Errorf("%w on decompressed size, which for %s is %d MiB or %d times the compressed size; if the file is sound, decompress it first",
			ErrLimit, s.codec.name, freeInflation>>20, s.codec.ratio)
	case err == nil || err == io.EOF && s.decoded != nil: //nolint:errorlint // Only the bare value is a clean end.
		return n, err
	case errors.Is(err, xz.ErrMemlimit) || errors.Is(err, zstd.ErrWindowSizeExceeded) || errors.As(err, new(*lzma.ErrDictSize)):
		return n, fmt.Errorf("%w of %d MiB on the %s window; if the file is sound, decompress it first", ErrLimit, maxWindow>>20, s.codec.name)
	}
	return n, fmt.Errorf("the %s data is damaged or cut off (%w)", s.codec.name, err)
}

func (s *Reader) open() error {
	r := bufio.NewReaderSize(&s.raw, 32<<10)
	// An error comes back with the next read.
	head, _ := r.Peek(lzma.HeaderLen)
	for _, c := range codecs {
		if c.matches(head) {
			s.codec = c
			decoded, err := c.open(r)
			if err == nil {
				s.decoded = decoded
			}
			return err
		}
	}
	s.decoded = r
	return nil
}

// counter counts what is read, and keeps the error that ended it.
type counter struct {
	io.Reader
	size int64
	err  error
}

func (c *counter) Read(p []byte) (n int, err error) {
	if c.err == nil {
		n, c.err = c.Reader.Read(p)
		c.size += int64(n)
	}
	return n, c.err
}
