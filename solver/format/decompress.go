package format

import (
	"io"

	"github.com/pbfleet/pbfleet/internal/unpack"
)

// Decompress returns the bytes of a file that may be compressed, within the same
// limits as [Read].
func Decompress(r io.Reader) io.Reader { return unpack.NewReader(r) }
