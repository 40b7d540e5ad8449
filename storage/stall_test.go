package storage

import (
	"errors"
	"net"
	"os"
	"testing"
	"time"
)

func TestStalledTransferEnds(t *testing.T) {
	near, far := net.Pipe()
	defer far.Close()
	conn := stallConn{near, 10 * time.Millisecond}
	_, errRead := conn.Read(make([]byte, 1))
	_, errWrite := conn.Write([]byte("unheard"))
	if !errors.Is(errRead, os.ErrDeadlineExceeded) || !errors.Is(errWrite, os.ErrDeadlineExceeded) {
		t.Errorf("Read: %v; Write: %v", errRead, errWrite)
	}
}
