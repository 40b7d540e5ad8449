package queue

import (
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// Embed starts a server inside this process and connects to it. The server opens
// no port and keeps its jobs in memory. It ends with [Queue.Close].
func Embed() (*Queue, error) {
	// JetStream wants a folder even where it stores nothing.
	dir, err := os.MkdirTemp("", "pbfleet-nats-")
	if err != nil {
		return nil, fmt.Errorf("start embedded NATS: %w", err)
	}
	srv, err := server.NewServer(&server.Options{JetStream: true, StoreDir: dir, DontListen: true, NoSigs: true, NoLog: true})
	if err != nil {
		return nil, errors.Join(fmt.Errorf("start embedded NATS: %w", err), os.RemoveAll(dir))
	}
	stop := func() {
		srv.Shutdown()
		srv.WaitForShutdown()
		_ = os.RemoveAll(dir)
	}
	srv.Start()
	if !srv.ReadyForConnections(time.Minute) {
		stop()
		return nil, errors.New("start embedded NATS: it did not become ready")
	}
	q, err := connect(Config{}, nats.InProcessServer(srv))
	if err != nil {
		stop()
		return nil, err
	}
	q.storage, q.stop = jetstream.MemoryStorage, stop
	return q, nil
}
