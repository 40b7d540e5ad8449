package text_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"testing"
	"testing/iotest"
	"unicode/utf16"

	"github.com/pbfleet/pbfleet/internal/text"
)

func inUTF16(order binary.AppendByteOrder, s string) (data []byte) {
	for _, unit := range utf16.Encode([]rune(s)) {
		data = order.AppendUint16(data, unit)
	}
	return data
}

func inUTF32(order binary.AppendByteOrder, s string) (data []byte) {
	for _, r := range s {
		data = order.AppendUint32(data, uint32(r))
	}
	return data
}

func TestEveryEncodingGivesTheSameText(t *testing.T) {
	const plain, marked = "name: Zoë ≥ 𝛼\r\n", "\ufeffname: Zoë ≥ 𝛼\r\n"
	for name, c := range map[string]struct {
		data []byte
		want string
	}{
		"UTF-8":             {[]byte(plain), plain},
		"UTF-8 with a mark": {[]byte(marked), plain},
		"UTF-16LE":          {inUTF16(binary.LittleEndian, marked), plain},
		"UTF-16BE":          {inUTF16(binary.BigEndian, marked), plain},
		"unmarked UTF-16LE": {inUTF16(binary.LittleEndian, plain), plain},
		"unmarked UTF-16BE": {inUTF16(binary.BigEndian, plain), plain},
		"UTF-32LE":          {inUTF32(binary.LittleEndian, marked), plain},
		"UTF-32BE":          {inUTF32(binary.BigEndian, marked), plain},
		"Latin-1":           {[]byte("Zo\xeb"), "Zo\xeb"},
		"only a mark":       {[]byte("\xff\xfe"), ""},
		"empty":             {nil, ""},
	} {
		if got := string(text.Decode(c.data)); got != c.want {
			t.Errorf("%s: Decode gives %q", name, got)
		}
		if got, err := io.ReadAll(text.NewReader(iotest.OneByteReader(bytes.NewReader(c.data)))); string(got) != c.want || err != nil {
			t.Errorf("%s: the reader gives %q, %v", name, got, err)
		}
	}
}

func TestAnErrorInTheFirstBytesIsKept(t *testing.T) {
	got, err := io.ReadAll(text.NewReader(iotest.TimeoutReader(iotest.OneByteReader(bytes.NewReader([]byte("abcdef"))))))
	if string(got) != "a" || !errors.Is(err, iotest.ErrTimeout) {
		t.Errorf("got %q, %v", got, err)
	}
}
