package format

import "io"

// Decompress returns the bytes of a file that may be compressed, within the same
// limits as [Read].
func Decompress(r io.Reader) io.Reader { return newSource(r) }
